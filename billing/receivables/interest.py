"""Late interest, which reaches the customer as a one-off charge outside tax on their next invoice."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from django.conf import settings
from django.db.models import F, QuerySet

from billing.invoicing.models import Invoice, OneOffCharge
from billing.receivables.claims import Claim
from billing.receivables.models import Receivable
from common.db import batches, filter_in_batches, insert_all
from common.text import Text
from tariffs.book import TariffBook

DAYS_A_YEAR = 365
# Every label of interest begins so, which tells it from other amounts outside tax on a frozen invoice.
INTEREST_LABEL = "延滞利息"
LONGEST_LABEL = 100


@dataclass(frozen=True)
class Interest:
    """One invoice's interest with its working. `late` has the yen of `total` paid late, by days late."""

    base: int = 0
    total: int = 0
    rate: Decimal = Decimal(0)
    late: tuple[tuple[int, int], ...] = ()

    @property
    def yen_days(self) -> int:
        return sum(days * yen for days, yen in self.late)

    @property
    def yen(self) -> int:
        """Base × yearly rate × days late ÷ 365, for the share of the total that was late, rounded down."""
        if not self.late:
            return 0
        return self.base * Fraction(self.rate) * self.yen_days // (self.total * DAYS_A_YEAR)


def work_out(claim: Claim, *, base: int, total: int, rate: Decimal, grace_days: int) -> Interest:
    """The interest on a claim's late payments. There is none until its total is paid or written off."""
    if claim.is_void or claim.paid + claim.written_off < min(total, claim.billed):
        return Interest()
    late, left = Counter[int](), max(total, 0)
    # What comes after the total is covered pays amounts outside tax, so interest never bears interest.
    for portion in sorted(claim.portions, key=lambda portion: portion.money.received):
        yen = min(portion.yen, left)
        left -= yen
        if yen and portion.days_late > grace_days:
            late[portion.days_late] += yen
    return Interest(base, total, rate, tuple(sorted(late.items())))


@dataclass
class Position:
    """A claim's interest by the formula, beside the charges that have been made for it.

    `difference` is the sum of its receivables' `interest_difference`.
    """

    claim: Claim
    interest: Interest
    charges: list[OneOffCharge]
    difference: int
    # Its receivable, if the rate and days of grace are to be stored on it.
    with_new_terms: Receivable | None = None

    @property
    def billed(self) -> int:
        """The yen of its charges that are already on invoices."""
        return sum(charge.amount for charge in self.charges if charge.invoice_id)

    @property
    def charged(self) -> int:
        """The yen of all its charges, billed or waiting."""
        return sum(charge.amount for charge in self.charges)

    @property
    def owed(self) -> int:
        """The yen that its charges should sum to."""
        return max(self.interest.yen + self.difference, 0)


def positions(claims: Sequence[Claim], receivables: Mapping[int, Receivable]) -> Iterator[Position]:
    """Work out the interest position of each claim that was paid late or has had interest charged."""
    claim_of = {invoice: claim for claim in claims for invoice in claim.invoices}
    charges = defaultdict[Claim, list[OneOffCharge]](list)
    for charge in filter_in_batches(OneOffCharge.objects.all(), "interest_on", claim_of):
        charges[claim_of[charge.interest_on_id or 0]].append(charge)
    late = [claim.invoice for claim in claims if any(portion.days_late for portion in claim.portions)]
    # An opening balance bears none, as its base is not known.
    invoices, book = Invoice.objects.priced().in_bulk(late), TariffBook()
    for claim in claims:
        invoice = invoices.get(claim.invoice)
        if not (invoice or claim in charges):
            continue
        rows = [receivables[each] for each in claim.invoices]
        position = Position(claim, Interest(), charges[claim], sum(row.interest_difference for row in rows))
        if invoice:
            # The terms are those of the day when it was first paid late, whatever the settings become.
            row = next((row for row in rows if row.interest_rate is not None), rows[-1])
            if row.interest_rate is None:
                row.interest_rate, row.grace_days = settings.LATE_INTEREST_RATE, _grace_days(invoice, book)
                position.with_new_terms = row
            position.interest = work_out(
                claim,
                base=invoice.bill.net,
                total=invoice.total,
                rate=row.interest_rate,
                grace_days=row.grace_days,
            )
        yield position


def update_charges(claims: Sequence[Claim], receivables: Mapping[int, Receivable]) -> None:
    """Make each claim's charges sum to its interest. What has been billed is offset, never changed."""
    found = list(positions(claims, receivables))
    with_new_terms = [position.with_new_terms for position in found if position.with_new_terms]
    Receivable.objects.bulk_update(with_new_terms, ["interest_rate", "grace_days"], batch_size=200)
    changed = {position.claim.invoice: position for position in found if position.charged != position.owed}
    for batch in batches(charge.pk for position in changed.values() for charge in position.charges):
        OneOffCharge.objects.filter(pk__in=batch, invoice=None).delete()
    invoices = Invoice.objects.for_lists().in_bulk(changed)
    insert_all(_charge(each, invoices[pk]) for pk, each in changed.items() if each.owed != each.billed)


def drop_charge(charge: OneOffCharge) -> None:
    """Delete a one-off charge. If it is interest, note that, so that it is not charged again."""
    if charge.interest_on_id:
        waived = F("interest_difference") - charge.amount
        Receivable.objects.filter(pk=charge.interest_on_id).update(interest_difference=waived)
    charge.delete()


def overcharged() -> QuerySet[Receivable]:
    """Receivables on which more interest was billed than the formula gives, until staff credit it."""
    return Receivable.objects.filter(interest_difference__gt=0)


def _charge(position: Position, invoice: Invoice) -> OneOffCharge:
    """An unsaved charge, or credit, for what has not been billed."""
    label = _label(position, invoice.number)
    return OneOffCharge(
        contract_id=invoice.contract_id,
        label=label.ja,
        label_en=label.en,
        amount=position.owed - position.billed,
        taxable=False,
        interest_on=invoice,
        days_late=max((days for days, _ in position.interest.late), default=0),
    )


def _grace_days(invoice: Invoice, book: TariffBook) -> int:
    if invoice.request.parts:
        terms = book.terms(invoice.request.parts[-1].version)
    else:
        terms = book.versions(invoice.contract.conditions.latest("effective_from").plan_id)[-1].terms
    return grace_days_at(terms.voltage)


def grace_days_at(voltage: str) -> int:
    """The days after the due date within which a payment bears no interest."""
    return settings.LATE_INTEREST_GRACE_DAYS if voltage == "low" else 0


def _label(position: Position, number: str) -> Text:
    """The charge's label, with the fullest working that fits on an invoice's line."""
    interest, billed, owed = position.interest, position.billed, position.owed
    if billed:
        return Text(
            f"{INTEREST_LABEL}の訂正（請求書{number}：{billed:,}円から{owed:,}円へ）",
            f"Late interest on {number}, corrected from {billed:,} to {owed:,} yen",
        )
    workings = [] if owed != interest.yen else list(_workings(interest))
    japanese = [f"{INTEREST_LABEL}（請求書{number}：{working.ja}）" for working in workings]
    english = [f"Late interest on {number}: {working.en}" for working in workings]
    return Text(
        next(
            (text for text in japanese if len(text) <= LONGEST_LABEL), f"{INTEREST_LABEL}（請求書{number}）"
        ),
        next((text for text in english if len(text) <= LONGEST_LABEL), f"Late interest on {number}"),
    )


def _workings(interest: Interest) -> Iterator[Text]:
    base, total, percent = interest.base, interest.total, f"{(interest.rate * 100).normalize():f}"
    if [yen for _, yen in interest.late] == [total]:
        days = interest.late[0][0]
        yield Text(
            f"{base:,}円×年{percent}%×{days}日÷{DAYS_A_YEAR}",
            f"{base:,} yen × {percent}% × {days} ÷ {DAYS_A_YEAR} days",
        )
    each_payment = Text(
        "＋".join(f"{yen:,}円×{days}日" for days, yen in interest.late),
        " + ".join(f"{yen:,} yen × {days} days" for days, yen in interest.late),
    )
    for late in (each_payment, Text(f"延べ{interest.yen_days:,}円・日", f"{interest.yen_days:,} yen-days")):
        yield Text(
            f"遅延分（{late.ja}）×{base:,}÷{total:,}×年{percent}%÷{DAYS_A_YEAR}",
            f"({late.en}) × {base:,}/{total:,} × {percent}% ÷ {DAYS_A_YEAR}",
        )
