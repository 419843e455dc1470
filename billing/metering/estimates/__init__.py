"""The ways to settle a period's usage when its meter cannot be trusted. Exact, with no Django and no I/O."""
