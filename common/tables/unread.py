"""Tell what a file held that its importer did not read, in one line for each kind of thing."""

from collections.abc import Iterable, Mapping, Sequence

from common.errors import Refusal, excerpt
from common.tables import limits
from common.tables.headings import split_unit
from common.tables.problems import Problems
from common.tables.sheets import Sheet
from common.tables.table import Table


def tell_what_was_not_read(
    tables: Sequence[Table], *, sheets: Mapping[Sheet, Table | None], notices: Problems
) -> None:
    """Add the notices for a file's tables. `sheets` are a workbook's, each with its table if it was read."""
    if columns := listed(table.headings[place] for table in tables for place in sorted(table.ignored)):
        notices.add(Refusal("These columns were not read: {columns}.", columns=columns))
    if columns := listed(table.place(_letters(at)) for table in tables for at in sorted(table.unheaded)):
        notices.add(Refusal("These columns have no heading, and were not read: {columns}.", columns=columns))
    if headings := listed(heading for table in tables for heading in _with_unread_brackets(table)):
        notices.add(
            Refusal(
                "What these headings have in brackets was not taken into account: {headings}.",
                headings=headings,
            )
        )
    if lines := listed((line for table in tables for line in table.unread_lines()), form="“{}”", length=80):
        notices.add(Refusal("These titles and notes were not read: {lines}.", lines=lines))
    if titles := listed(sheet.title for sheet, table in sheets.items() if not (table or sheet.is_empty)):
        notices.add(Refusal("These sheets were not read: {sheets}.", sheets=titles))
    if rows := listed(
        table.place(str(number))
        for sheet, table in sheets.items()
        if table
        for number in sorted(sheet.hidden_rows_read)
        if number > table.heading_row
    ):
        notices.add(Refusal("These rows are hidden or filtered out, but were read: {rows}.", rows=rows))


def _with_unread_brackets(table: Table) -> Iterable[str]:
    for place in sorted(table.brackets.keys() - table.ignored):
        heading = table.headings[place]
        # Without a bracket of its own, the heading has its unit from the row below.
        yield heading if split_unit(heading)[1] else f"{heading} ({table.brackets[place]})"


def _letters(position: int) -> str:
    """A column's letters, as a spreadsheet shows them."""
    before, last = divmod(position, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def listed(texts: Iterable[str], *, form: str = "{}", length: int = 40) -> str:
    """Each of these once, for a notice. Those beyond the limit are only counted."""
    names = list(dict.fromkeys(" ".join(text.split()) for text in texts))
    shown = ", ".join(form.format(excerpt(name, length)) for name in names[: limits.NAMES_IN_A_NOTICE])
    more = len(names) - limits.NAMES_IN_A_NOTICE
    return f"{shown} … (+{more})" if more > 0 else shown
