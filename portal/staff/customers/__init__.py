"""Finding a customer, and the page that answers their call."""
