"""Pages for notices and customers' requests."""
