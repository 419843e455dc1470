"""Template files. They are workbooks, since Excel ruins a long number or a leading zero typed into a CSV."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts import columns as contracts
from billing.metering.readers import daily, totals
from billing.opening import balance_file
from billing.receivables.importing import list_columns as payments
from billing.uploads.models import Upload
from common.tables import Shape
from tariffs import fuel_import
from tariffs.terms.calendar import SLOTS_A_DAY

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TEXT = "@"
_CLOCKS = [f"{slot // 2}:{slot % 2 * 30:02}" for slot in range(SLOTS_A_DAY + 1)]
# Preferred to a column's first Japanese heading, which would leave its meaning in doubt.
_CLEAREST = {"供給開始日", "供給終了日", "前回検針日", "今回検針日"}


@dataclass(frozen=True)
class BlankForm:
    """An empty workbook for one layout. `columns` are formatted as text, and `figures` follow unformatted."""

    kind: Upload.Kind
    title: StrOrPromise
    shape: Shape
    columns: Sequence[str]
    figures: Sequence[str] = ()

    def headings(self) -> list[str]:
        japanese = get_language() == "ja"
        return [*(self._in_japanese(name) if japanese else name for name in self.columns), *self.figures]

    def workbook(self) -> bytes:
        from openpyxl import Workbook  # Slow to load, and seldom needed.
        from openpyxl.styles import Font

        book = Workbook()
        sheet = book.worksheets[0]
        sheet.append(self.headings())
        sheet.freeze_panes = "A2"
        for position, cell in enumerate(sheet[1]):
            cell.font = Font(bold=True)
            column = sheet.column_dimensions[cell.column_letter]
            column.width = 14
            if position < len(self.columns):
                column.number_format, column.width = _TEXT, 26
        content = io.BytesIO()
        book.save(content)
        return content.getvalue()

    def _in_japanese(self, column: str) -> str:
        aliases = [alias for alias in self.shape.columns[column] if not alias.isascii()]
        return next((alias for alias in aliases if alias in _CLEAREST), aliases[0])


BLANK_FORMS = {
    "half-hours": BlankForm(
        Upload.Kind.USAGE,
        _("Template for half-hours"),
        daily.SHAPE,
        ["supply_point", "date"],
        list(map("{}～{}".format, _CLOCKS, _CLOCKS[1:])),
    ),
    "period-totals": BlankForm(
        Upload.Kind.USAGE,
        _("Template for period totals"),
        totals.SHAPE,
        ["supply_point", "start", "end", "kwh", "peak_kw", "power_factor", "maintenance"],
    ),
    "contracts": BlankForm(
        Upload.Kind.CONTRACTS,
        _("Download a template"),
        contracts.SHAPE,
        list(dict.fromkeys([*contracts.CORE, *contracts.SHAPE.columns])),
    ),
    "balances": BlankForm(
        Upload.Kind.BALANCES, _("Download a template"), balance_file.SHAPE, balance_file.TEMPLATE
    ),
    "fuel-prices": BlankForm(
        Upload.Kind.FUEL_PRICES, _("Download a template"), fuel_import.SHAPE, list(fuel_import.SHAPE.columns)
    ),
    "payments": BlankForm(Upload.Kind.PAYMENTS, _("Download a template"), payments.SHAPE, payments.TEMPLATE),
}
