"""Pages for logins, roles and API tokens."""
