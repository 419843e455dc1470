"""Pages for customers, contracts and the steps of a contract's life."""
