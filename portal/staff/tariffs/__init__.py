"""Pages for plans and indices."""
