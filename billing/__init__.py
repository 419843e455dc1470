"""Billing: contracts, usage, pricing, invoices, statements and payments."""

import common.released_paths  # noqa: F401
