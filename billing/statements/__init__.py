"""PDF statements and the mail outbox."""
