"""A month's invoices and cancellations, and their sums by plan, area and voltage."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Case, F, OuterRef, Subquery, When
from pydantic_core import from_json

from billing.accounting.booking import BookedMonth
from billing.accounting.roll_forward import BILLED
from billing.invoicing.models import Invoice
from billing.receivables.interest import INTEREST_LABEL
from billing.receivables.ledger import Kind
from common.errors import Refusal
from common.text import Text
from tariffs.book import TariffBook
from tariffs.terms import Terms

# The classes of 電力取引報.
VOLTAGES = {
    "extra_high": Text("特別高圧", "Extra-high voltage"),
    "high": Text("高圧", "High voltage"),
    "low_lighting": Text("低圧電灯", "Low-voltage lighting"),
    "low_power": Text("低圧電力", "Low-voltage power"),
}


class Segment(NamedTuple):
    plan: str
    area: str
    voltage: str


class Figures(NamedTuple):
    """Sums over invoices. `billed` = `sales` + `tax` + `levy_payable` + `late_interest` + `outside_tax`.

    `levy` is as billed: after `levy_relief`, and containing `levy_tax`. `sales` is without tax and levy, and
    after `government_discount`.
    """

    contracts: int = 0
    kwh: int = 0
    billed: int = 0
    sales: int = 0
    tax: int = 0
    levy: int = 0
    levy_relief: int = 0
    levy_tax: int = 0
    levy_payable: int = 0
    government_discount: int = 0
    late_interest: int = 0
    outside_tax: int = 0


class BookedBill(NamedTuple):
    """An invoice or, with `sign` −1, its cancellation. The figures are the invoice's own."""

    day: date
    sign: int
    segment: Segment
    # The contract and bill month, unless it has only one-off charges.
    period: tuple[int, date] | None
    tax_percent: int
    total: int
    figures: Figures
    # It has sen, and so is not yet in `figures`.
    government_discount: Decimal


def booked_bills(booked: BookedMonth) -> Iterator[BookedBill]:
    """Read what the month's ledger entries billed from the invoices themselves, in the order of entry."""
    book = TariffBook()
    # Charges after the final bill have no plan of their own, and count under that bill's.
    periods = Invoice.objects.filter(
        contract=OuterRef("invoice__contract"), kind=Invoice.Kind.PERIOD, pk__lt=OuterRef("invoice")
    )
    final_request = Subquery(periods.order_by("-end", "-pk").values("request_json")[:1])
    request = Case(
        When(invoice__kind=Invoice.Kind.PERIOD, then=F("invoice__request_json")), default=final_request
    )
    columns = ("number", "contract", "bill_month", "kwh", "total", "tax", "bill_json")
    entries = booked.entries().filter(BILLED).annotate(request=request).order_by("pk")
    rows = entries.values_list("day", "kind", "request", *(f"invoice__{name}" for name in columns))
    for day, kind, request_json, number, contract, month, kwh, total, tax, bill_json in rows.iterator(500):
        # Plain JSON is many times quicker to read than a `Bill`. Format 1 leaves defaults out of it.
        try:
            bill, inputs = from_json(bill_json), from_json(request_json or "{}")
            segment, terms = _segment(inputs, book)
            yield BookedBill(
                day=day,
                sign=1 if kind == Kind.INVOICE else -1,
                segment=segment,
                period=(contract, month) if bill["parts"] else None,
                tax_percent=bill["tax_percent"],
                total=total,
                figures=_figures(bill, kwh=kwh, total=total, tax=tax),
                government_discount=_government_discount(bill, inputs, terms),
            )
        except (ValueError, LookupError, TypeError, ArithmeticError) as error:
            raise Refusal("Invoice {number} cannot be read. Check the records.", number=number) from error


def sales_by_segment(bills: Sequence[BookedBill]) -> dict[Segment, Figures]:
    """Sum the bills. A contract counts once, and not for the correction of an earlier month's invoice."""
    signed = defaultdict[tuple[Segment, int], list[Figures]](list)
    discounts = defaultdict[Segment, Decimal](Decimal)
    standing, latest = Counter[tuple[int, date]](), dict[tuple[int, date], Segment]()
    for bill in bills:
        signed[bill.segment, bill.sign].append(bill.figures)
        discounts[bill.segment] += bill.sign * bill.government_discount
        if bill.period:
            standing[bill.period] += bill.sign
            latest[bill.period] = bill.segment
    contracts = Counter({period[0]: latest[period] for period in sorted(+standing)}.values())
    return {
        segment: summed(
            [*signed[segment, 1], Figures._make(-yen for yen in summed(signed[segment, -1]))]
        )._replace(contracts=contracts[segment], government_discount=int(discount))
        for segment, discount in sorted(discounts.items())
    }


def summed(rows: Iterable[Figures]) -> Figures:
    return Figures(*map(sum, zip(*rows, strict=True)))


def _figures(bill: dict[str, Any], *, kwh: int, total: int, tax: int) -> Figures:
    levy, apart = bill["levy"], bill.get("apart", ())
    outside = sum(item["amount"] for item in apart)
    interest = sum(item["amount"] for item in apart if item["label"]["ja"].startswith(INTEREST_LABEL))
    payable = levy["amount"] - levy["tax"]
    return Figures(
        kwh=kwh,
        billed=total + outside,
        sales=total - tax - payable,
        tax=tax,
        levy=levy["amount"],
        levy_relief=levy["gross"] - levy["amount"],
        levy_tax=levy["tax"],
        levy_payable=payable,
        late_interest=interest,
        outside_tax=outside - interest,
    )


def _segment(request: dict[str, Any], book: TariffBook) -> tuple[Segment, Terms | None]:
    """That of the period's last day, with its terms. It is blank if Meisai never billed a period."""
    if not request:
        return Segment("", "", ""), None
    part = request["parts"][-1]
    terms = book.terms(part["version"])
    return Segment(part["plan"], terms.area, _voltage(terms)), terms


def _voltage(terms: Terms) -> str:
    if terms.voltage != "low":
        return terms.voltage
    load = terms.eligibility.load
    is_power = load == "power" or (load == "any" and terms.size_symbol == "kW")
    return "low_power" if is_power else "low_lighting"


def _government_discount(bill: dict[str, Any], request: dict[str, Any], terms: Terms | None) -> Decimal:
    """The discount's own lines, and as much as a published fuel unit already took off."""
    yen = -sum(Decimal(line["amount"]) for line in bill["lines"] if line["kind"] == "government_discount")
    kwh = sum(
        max(part["kwh"], part.get("block_kwh", 0))
        for part in bill["parts"]
        if (part.get("fuel") or {}).get("includes_government_discount")
    )
    if kwh and terms and (support := request["indices"].get("support")):
        yen += kwh * Decimal(support.get(f"{terms.voltage}_voltage", 0))
    return Decimal(yen)
