"""The tariff rules as pure functions: no Django, no clock, no I/O."""
