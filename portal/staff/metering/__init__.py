"""Pages for meter data, reading dates and agreed usage."""
