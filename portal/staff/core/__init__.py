"""What back-office pages are built from."""
