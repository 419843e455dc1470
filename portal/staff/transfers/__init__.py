"""Pages for bank transfers and the holding account."""
