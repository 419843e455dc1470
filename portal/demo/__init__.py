"""The demo. Every person, company, reading and price in this package is an invented sample."""
