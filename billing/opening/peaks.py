"""The earlier peaks that contracts' first bills will need, asked for all at once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef

from billing.contracts.models import Conditions, Contract
from billing.contracts.state import follows_demand
from billing.invoicing.models import Invoice
from billing.invoicing.pricing.demand import days_without_a_peak
from billing.invoicing.pricing.inputs import load_inputs
from billing.workflows.usage_import import import_usage
from common.db import batches
from common.months import month_of
from common.spreadsheets import spreadsheet_csv
from tariffs.book import TariffBook

# Each brings a year of meter data into memory.
CONTRACTS_AT_ONCE = 200
# Those of a file of period totals.
_HEADINGS = ["供給地点特定番号", "前回検針日", "今回検針日", "最大需要電力(kW)"]


class MissingPeak(NamedTuple):
    """A period, which excludes its end, whose peak demand is not known."""

    contract_code: str
    supply_point: str
    start: date
    end: date


def missing_peaks(today: date) -> list[MissingPeak]:
    """What the first bills of contracts whose power follows demand will lack.

    A contract with no first bill month is taken to be billed first in this one.
    """
    by_demand = Conditions.objects.filter(
        contract=OuterRef("pk"), amperes=None, kva=None, kw=None, reserve=""
    )
    billed = Invoice.objects.live().filter(contract=OuterRef("pk"))
    by_month, book = defaultdict(list), TariffBook()
    for contract in Contract.objects.filter(Exists(by_demand), ~Exists(billed)).select_related(
        "supply_point"
    ):
        by_month[contract.first_bill_month or month_of(today)].append(contract)
    # Successive contracts on one supply point can lack the same period.
    found = {
        (each.contract.supply_point.number, start, end): each.contract.code
        for month, contracts in by_month.items()
        for batch in batches(contracts, CONTRACTS_AT_ONCE)
        for each in load_inputs(batch, month, month, book=book)
        if any(follows_demand(row, book) for row in each.conditions)
        if (period := each.calendar.period(month))
        for start, end in days_without_a_peak(each, period)
    }
    return sorted(MissingPeak(code, *days) for days, code in found.items())


def peaks_csv(peaks: Mapping[MissingPeak, Decimal | None]) -> Iterator[str]:
    """A file of period totals with these peaks, or with blanks to fill in."""
    return spreadsheet_csv(_HEADINGS, ([*period[1:], kw] for period, kw in peaks.items()))


def save_peaks(*, peaks: Mapping[MissingPeak, Decimal], user: User) -> None:
    """Store the peaks as an import of meter data, which checks them, keeps stored kWh and says who did it."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "peaks.csv")
        path.write_bytes("".join(peaks_csv(peaks)).encode())
        import_usage(path=path, user=user).skipped.raise_if_any()
