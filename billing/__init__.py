"""What a customer owes, in the order the data flows."""

import common.released_paths  # noqa: F401
