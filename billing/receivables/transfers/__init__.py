"""Bank transfers: matching them to customers, and the holding account for those that match nobody."""
