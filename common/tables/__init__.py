"""Read a CSV, TSV, xlsx or xls file as a table, however it was saved.

    SHAPE = Shape(columns={"day": ["date", "日付"], "note": ["備考"]}, required=["day"])

    with open_table(path, SHAPE) as table:
        for row in table:
            day = row.require("day", parse_date)
            note = row.get("note", parse_text, max_length=100)
            if row.ok and day > today:
                row.refuse("day", Refusal("…"))
    table.problems.raise_if_any()

Headings match a column's name or aliases in any case and width, with a unit in brackets or without. Title,
unit, total, footnote and empty rows are passed over. Every cell is text; `common.values` has the parsers.

`get` and `require` do not raise: they record a `Problem`, return None and clear `row.ok`, so that one reading
finds every fault. A file that cannot be read at all raises `BadFile` at once. `table.other_columns` lists the
headings that the shape does not know ("Rate Basic (円)" as `rate_basic`), and rows answer to those names too.

When the table is closed, `table.problems.notices` names all that the importer did not claim: columns (`use`,
`name_column`), what headings have in brackets (`use_bracket`), and titles and footnotes (`use_row`).

A merged cell is repeated in each row that it spans. List in `Shape.quantities` the columns where that would
multiply a value.
"""

from common.tables.headings import Shape
from common.tables.opening import open_table, open_tables
from common.tables.problems import BadFile, Problem, Problems
from common.tables.table import Row, Table

__all__ = ["BadFile", "Problem", "Problems", "Row", "Shape", "Table", "open_table", "open_tables"]
