"""The collection agent's results: reading their rows, and finding what the new ones change."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from billing.invoicing.models import Invoice
from billing.receivables.importing import cells, recorded
from billing.receivables.importing.incoming import Incoming, Payment
from billing.receivables.models import LedgerEntry, Remittance, ShopResult, Slip
from billing.receivables.slips import barcodes
from billing.receivables.slips.pairing import pair
from common.db import filter_in_batches
from common.errors import Refusal, excerpt
from common.tables import Row, Shape, Table
from common.values import parse_day, parse_text, parse_time, plain

Kind = ShopResult.Kind

SHAPE = Shape(
    columns={
        "kind": ["種別", "データ種別", "データ識別"],
        "paid_on": ["収納日", "収納年月日"],
        "time": ["収納時刻", "収納時間", "収納時分"],
        "barcode": ["バーコード情報", "バーコード"],
        "amount": ["金額", "収納金額"],
        "chain": ["コンビニ名"],
        "store": ["コンビニ店舗コード", "店舗コード"],
        # These repeat the barcode, or tell how the agent passes the money on.
        "first_field": ["ユーザー使用欄1"],
        "second_field": ["ユーザー使用欄2"],
        "stamp_flag": ["印紙フラグ"],
        "chain_code": ["コンビニ本部コード"],
        "passed_on": ["振込日"],
        "made_on": ["データ作成日"],
    },
    required=["kind", "paid_on", "time", "barcode", "amount"],
    quantities=["amount"],
)
# Pairing takes the square of this.
MOST_ROWS_OF_A_SLIP = 100
_KIND_WORDS = {"速報": "01", "確定": "02", "確報": "02", "速報取消": "03"}


def add_results(table: Table, incoming: Incoming, today: date) -> None:
    """Add the rows that are new, with the money that they bring or take back."""
    read = dict(_read_results(table, today))
    incoming.problems.raise_if_any()
    changes = incoming.shop
    stored = list(
        filter_in_batches(ShopResult.objects.all(), "slip_key", {r.slip_key for r in read.values()})
    )
    references = {result.reference for result in stored}
    changes.new = [result for result in read.values() if result.reference not in references]
    incoming.already_recorded += len(read) - len(changes.new)
    slips = {result.slip_key for result in changes.new}
    changes.known = [result for result in stored if result.slip_key in slips]
    _find_invoices(changes.new)
    rows = {result.reference: number for number, result in read.items()}
    groups = defaultdict(list)
    for result in (*changes.known, *changes.new):
        groups[result.slip_key, result.amount].append(result)
    taken_back: dict[str, int | None] = {}
    for group in groups.values():
        taken_back |= _add_group(group, rows, incoming)
    _take_back(taken_back, incoming)


def _add_group(
    group: Sequence[ShopResult], rows: dict[str, int], incoming: Incoming
) -> dict[str, int | None]:
    """Pair the rows of one slip and amount afresh. Returns the references of the money to take back.

    A cancellation that finds a surer row gives back the money that it took. That is posted again, with the
    size of the group after its reference.
    """
    others, taken_back = pair(group), dict[str, int | None]()
    first_row = min((rows[result.reference] for result in group if result.pk is None), default=0)
    for result in group:
        other, before, brought_money = others.get(result.reference), result.paired_with, result.brings_money
        if other or before != ShopResult.BY_STAFF:
            result.paired_with = other.kind if other else ""
        if result.pk is None:
            _add_new(result, rows[result.reference], incoming)
        elif result.paired_with != before:
            incoming.shop.repaired[result.paired_with].append(result.pk)
            if result.brings_money and not brought_money:
                _add_money(result, f"{result.reference}/{len(group)}", first_row, incoming)
            elif other and brought_money and not result.brings_money:
                posted_as = [result.reference, *(f"{result.reference}/{size}" for size in range(len(group)))]
                taken_back |= dict.fromkeys(posted_as, rows.get(other.reference))
    return taken_back


def _read_results(table: Table, today: date) -> Iterator[tuple[int, ShopResult]]:
    """Each sound row's number and result. Identical rows in one file are separate payments."""
    cells.check_headings(table, "paid_on", "amount")
    seen, rows_of_slip = Counter[str](), Counter[str]()
    for row in table:
        if result := _read_result(row, today):
            identity = f"shop:{result.kind}:{result.slip_key}:{result.paid_on}T{result.time}:{result.amount}"
            seen[identity] += 1
            result.reference = f"{identity}:{seen[identity]}"
            rows_of_slip[result.slip_key] += 1
            if rows_of_slip[result.slip_key] == MOST_ROWS_OF_A_SLIP + 1:
                row.refuse(
                    "barcode", Refusal("One slip has more than {limit} rows.", limit=MOST_ROWS_OF_A_SLIP)
                )
            yield row.number, result
    cells.check_titles(table, known_to_be_paid=True)


def _read_result(row: Row, today: date) -> ShopResult | None:
    kind, barcode = row.require("kind", _parse_kind), row.require("barcode", barcodes.parse_barcode)
    paid_on, time = row.require("paid_on", parse_day), row.require("time", _parse_clock)
    amount = row.require("amount", cells.parse_yen, minimum=1)
    shop = " ".join(filter(None, (row.get(name, parse_text, max_length=49) for name in ("chain", "store"))))
    if not (kind and barcode and paid_on and time and amount):
        return None
    if paid_on > today:
        row.refuse("paid_on", Refusal("{day} is in the future.", day=paid_on))
    # A till takes what the barcode says. A post office's form may have been altered by hand.
    coded = int(barcode[barcodes.AMOUNT])
    if amount != coded and kind not in (Kind.POST_OFFICE, Kind.CORRECTION):
        row.refuse("amount", Refusal("The barcode gives another amount: {amount:,} yen.", amount=coded))
    return ShopResult(
        kind=kind,
        barcode=barcode,
        slip_key=barcode[barcodes.SLIP],
        paid_on=paid_on,
        time=time,
        amount=amount,
        shop=shop,
    )


def _parse_kind(text: str) -> str:
    code = _KIND_WORDS.get(plain(text), plain(text).strip("=\"'").removesuffix(".0").zfill(2))
    if code not in Kind.values:
        raise Refusal("“{value}” is not a kind of result: 01, 02, 03, 12 or 22.", value=excerpt(text))
    return code


def _parse_clock(text: str) -> str:
    """Parse a time to HH:MM. The agent writes 0618, of which a spreadsheet leaves 618."""
    if found := re.fullmatch(r"(?:=\"|')?([0-9]{1,4})(?:\.0|\")?", plain(text)):
        text = "{}:{:02}".format(*divmod(int(found[1]), 100))
    return "{:02}:{:02}".format(*divmod(parse_time(text) // timedelta(minutes=1), 60))


def _find_invoices(results: Sequence[ShopResult]) -> None:
    """Give each result the invoice of its slip, known by the agent's codes and our number alone."""
    slips = Slip.objects.select_related("invoice").defer(*Invoice.JOINED_SNAPSHOT)
    found = filter_in_batches(slips, "number", {result.barcode[barcodes.NUMBER] for result in results})
    invoices = {(slip.barcode[barcodes.CODES], slip.number): slip.invoice for slip in found}
    for result in results:
        result.invoice = invoices.get((result.barcode[barcodes.CODES], result.barcode[barcodes.NUMBER]))


def _add_new(result: ShopResult, row: int, incoming: Incoming) -> None:
    if result.brings_money:
        _add_money(result, result.reference, row, incoming)
    elif result.is_money:
        cause = Refusal(
            "The agent has taken back these {amount:,} yen, so they are left out.", amount=result.amount
        )
        incoming.pass_over(cause, row=row)
    elif not result.paired_with and result.kind != Kind.REPORT:
        cause = Refusal("This takes back nothing that is recorded. It is kept, in case that row comes later.")
        incoming.tell(cause, row=row)
    elif not result.paired_with and result.invoice is None:
        incoming.tell(Refusal("This slip was not printed here, so its report stops no reminder."), row=row)


def _add_money(result: ShopResult, reference: str, row: int, incoming: Incoming) -> None:
    amount, day = result.amount, result.paid_on
    if result.invoice:
        method = LedgerEntry.Method.SHOP
        incoming.payments.append(Payment(row, result.invoice, amount, day, method, reference, result.shop))
        return
    source = Remittance.Source.SHOP
    incoming.shop.to_hold.append(
        Remittance(reference=reference, source=source, day=day, amount=amount, note=result.barcode)
    )
    incoming.unmatched += 1
    incoming.unmatched_yen += amount
    cause = Refusal(
        "This slip was not printed here, so its {amount:,} yen wait in the holding account.", amount=amount
    )
    incoming.tell(cause, row=row)


def _take_back(rows: dict[str, int | None], incoming: Incoming) -> None:
    """Reverse the payments of these references, or cancel their money in the holding account."""
    held = Remittance.objects.exclude(state=Remittance.State.CANCELLED)
    for remittance in filter_in_batches(held, "reference", rows):
        incoming.shop.to_cancel.append(remittance)
        cause = Refusal(
            "This cancels the {amount:,} yen of {day} that went to the holding account.",
            amount=remittance.amount,
            day=remittance.day,
        )
        incoming.tell(cause, row=rows[remittance.reference])
    through_holding = {remittance.reference for remittance in incoming.shop.to_cancel}
    posted = [
        each for each in recorded.by_reference(rows.keys() - through_holding).values() if not each.is_reversed
    ]
    for each in posted:
        cause = Refusal(
            "This reverses the {amount:,} yen of {day} that are recorded for invoice {number}.",
            amount=each.yen,
            day=each.day,
            number=each.number,
        )
        incoming.tell(cause, row=rows[each.reference])
    incoming.reversals += filter_in_batches(
        LedgerEntry.objects.order_by("pk"), "pk", [each.pk for each in posted]
    )
