"""The home page: the to-do list, the month's progress and the charts."""
