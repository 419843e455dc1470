"""Month-end: the report, ageing, the journal and its names, and closing a month."""
