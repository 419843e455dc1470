"""The pages on which staff draft, preview, approve and publish a plan's terms."""
