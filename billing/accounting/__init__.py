"""Month-end: the report, ageing, journals for the accountant, and closing a month."""
