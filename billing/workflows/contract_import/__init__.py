"""Create or update customers and contracts from a file: all of it, or nothing."""

from billing.workflows.contract_import.importer import Summary, import_contracts

__all__ = ["Summary", "import_contracts"]
