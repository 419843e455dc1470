"""Bar charts drawn as SVG on the server.

Build a `Chart`, link `portal/charts.css`, and include `charts/columns.html` (upright bars and their table) or
`charts/rows.html` (a few named bars lying down, each beside its figure) with `chart=`.
"""

from portal.customer.charts.figures import Bar, Chart, Key, Piece

__all__ = ["Bar", "Chart", "Key", "Piece"]
