"""Importing one file: all of it or nothing."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from django.db import IntegrityError, transaction
from django.db.models import Sum
from django.utils import timezone
from django.utils.translation import gettext

from billing.contracts.audit import Audit
from billing.contracts.locking import lock_customers
from billing.invoicing.models import Invoice
from billing.receivables.debits import zengin
from billing.receivables.debits.failures import follow_up
from billing.receivables.importing import agent_results, bank_tables, list_columns, zengin_statements
from billing.receivables.importing.deposits import sift
from billing.receivables.importing.incoming import Incoming, post_payments
from billing.receivables.importing.listed import add_lines, read_lines
from billing.receivables.importing.results import read_results
from billing.receivables.importing.statements import add_deposits
from billing.receivables.models import Debit, PaymentImport, Receivable, ShopResult
from billing.receivables.payments import reverse_entry
from billing.receivables.slips.results import save_results
from billing.receivables.transfers import decisions
from billing.receivables.transfers.booking import book_transfers
from common.db import batches, filter_in_batches
from common.errors import Refusal, excerpt
from common.garbage import collecting_garbage_rarely
from common.tables import Problems, delimited, limits, open_table

LARGEST_FILE_MB = 128
_KEPT = ("layout", "sha256", "payments", "yen", "failed_debits", "already_recorded", "reversals")


@dataclass(frozen=True)
class ImportSummary:
    """What a file adds, and how many of its rows add nothing. `notices` names those, and what was not read.

    `overpaid` is the yen beyond all that its customers owe, which becomes credit. `unmatched` counts the
    payments that go to the holding account.
    """

    layout: str
    sha256: str
    payments: int
    yen: int
    overpaid: int
    failed_debits: int
    already_recorded: int
    reversals: int
    shop_reports: int
    shop_cancellations: int
    not_payments: int
    unmatched: int
    unmatched_yen: int
    changes_anything: bool
    notices: Problems = field(compare=False)

    def figures(self) -> dict[str, int | str]:
        return {
            name: value for name, value in vars(self).items() if name not in ("changes_anything", "notices")
        }

    def __str__(self) -> str:
        usual = gettext(
            "New payments: {payments:,} ({yen:,} yen, of which {overpaid:,} overpaid). "
            "Failed debits: {failed_debits:,}. Already recorded: {already_recorded:,}."
        )
        further = [
            (self.reversals, gettext("Payments reversed: {reversals:,}.")),
            (self.shop_reports, gettext("Provisional reports: {shop_reports:,}.")),
            (self.shop_cancellations, gettext("Cancellations by the agent: {shop_cancellations:,}.")),
            (self.not_payments, gettext("Rows that are no payment: {not_payments:,}.")),
            (self.unmatched, gettext("To the holding account: {unmatched:,} ({unmatched_yen:,} yen).")),
        ]
        return " ".join([usual, *(text for count, text in further if count)]).format(**vars(self))


@collecting_garbage_rarely()
def import_payments(
    *, path: Path, now: datetime, name: str = "", imported_by: str = "", dry_run: bool = False
) -> ImportSummary:
    """Record a file's new payments and debit results, or raise `BadFile` with every problem.

    `name` stands for the file in messages and in the record.
    """
    problems, today = Problems(excerpt(name or path.name, 250)), timezone.localdate(now)
    with problems.blaming_the_file():
        incoming = _read(path, problems, today)
        summary = _summarise(incoming, hashlib.sha256(path.read_bytes()).hexdigest())
    if summary.changes_anything and not dry_run:
        record = PaymentImport(
            file_name=problems.file,
            imported_at=now,
            imported_by=imported_by,
            **{name: getattr(summary, name) for name in _KEPT},
        )
        try:
            _save(incoming, record, today)
        except IntegrityError as error:
            cause = Refusal("Someone else imported some of these payments just now. Try again.")
            raise problems.fatal(cause) from error
    return summary


def _read(path: Path, problems: Problems, today: date) -> Incoming:
    limits.check_file(path)
    if path.stat().st_size > LARGEST_FILE_MB * 2**20:
        raise Refusal("The file is larger than {limit} MB.", limit=LARGEST_FILE_MB)
    text = _zengin_text(path)
    if not text:
        return _read_table(path, problems, today)
    if not zengin_statements.is_statement(text):
        return read_results(text, problems, today)
    incoming = Incoming(PaymentImport.Layout.STATEMENT, problems)
    add_deposits(sift(zengin_statements.read_deposits(text, incoming), incoming, today), incoming)
    return incoming


def _read_table(path: Path, problems: Problems, today: date) -> Incoming:
    incoming = Incoming(PaymentImport.Layout.TABLE, problems)
    with open_table(
        path, bank_tables.SHAPE, list_columns.SHAPE, agent_results.SHAPE, problems=problems
    ) as table:
        if table.shape is bank_tables.SHAPE:
            incoming.layout = PaymentImport.Layout.STATEMENT
            add_deposits(sift(bank_tables.read_deposits(table, incoming), incoming, today), incoming)
        elif table.shape is agent_results.SHAPE:
            incoming.layout = PaymentImport.Layout.AGENT
            agent_results.add_results(table, incoming, today)
        else:
            add_lines(read_lines(table, incoming, today), table, incoming)
    return incoming


def _zengin_text(path: Path) -> str:
    """The text of a Zengin file, or "" for any other, whose faults are for the table reader to name."""
    try:
        encoding = delimited.find_encoding(path)
    except Refusal:
        return ""
    text = path.read_bytes().decode(encoding, "replace").removeprefix("\ufeff")
    return text if zengin.is_zengin(text[:1000]) else ""


def _summarise(incoming: Incoming, sha256: str) -> ImportSummary:
    paid = [(payment.invoice, payment.amount) for payment in incoming.payments]
    matches, beyond = incoming.transfers.matches, incoming.transfers.paid_beyond
    shares = [share for match in matches for share in match.shares]
    total = sum(yen for _, yen in paid) + sum(share.yen for share in shares)
    # A fee settles as much as money does.
    paid += ((each.invoice, each.yen + each.fee) for each in shares if each.invoice.customer_id in beyond)
    return ImportSummary(
        layout=incoming.layout,
        sha256=sha256,
        payments=len(incoming.payments) + len(matches),
        yen=total,
        overpaid=_overpaid(paid, incoming),
        failed_debits=incoming.failed_debits,
        already_recorded=incoming.already_recorded,
        shop_reports=incoming.shop.count(ShopResult.Kind.REPORT),
        shop_cancellations=incoming.shop.count(*ShopResult.TAKING_BACK),
        reversals=len(incoming.reversals) + len(incoming.transfers.cancelled),
        not_payments=incoming.not_payments,
        unmatched=incoming.unmatched,
        unmatched_yen=incoming.unmatched_yen,
        changes_anything=incoming.changes_anything,
        notices=incoming.problems.notices,
    )


def _overpaid(paid: Sequence[tuple[Invoice, int]], incoming: Incoming) -> int:
    """The yen left after recovering write-offs on the named invoices and paying all that is open."""
    named = {invoice.pk: invoice.latest_version().pk for invoice, _ in paid}
    bad_debts = Receivable.objects.filter(written_off__gt=0).values_list("pk", "written_off")
    lost = Counter(dict(filter_in_batches(bad_debts, "pk", set(named.values()))))
    left = Counter[int]()
    for invoice, yen in paid:
        recovered = min(yen, lost[named[invoice.pk]])
        lost[named[invoice.pk]] -= recovered
        left[invoice.customer_id] += yen - recovered
    for reversed_payment in incoming.reversals:
        left[reversed_payment.customer_id] += reversed_payment.amount
    left.subtract(decisions.paid_by(incoming.transfers.cancelled))
    owed = Receivable.objects.unpaid().values_list("invoice__customer").annotate(Sum("outstanding"))
    return (left - Counter(dict(filter_in_batches(owed, "invoice__customer", left)))).total()


@transaction.atomic
def _save(incoming: Incoming, record: PaymentImport, today: date) -> None:
    record.save()
    reason = gettext("Cancelled in {file}").format(file=excerpt(record.file_name, 150))
    if incoming.shop.new:
        save_results(changes=incoming.shop, record=record, reason=reason, today=today)
    if incoming.reversals:
        paying = {payment.invoice.customer_id for payment in incoming.payments}
        lock_customers(paying | {original.customer_id for original in incoming.reversals})
    if incoming.transfers:
        book_transfers(changes=incoming.transfers, record=record, why_cancelled=reason, today=today)
    post_payments(payments=incoming.payments, today=today, recorded_by=record.imported_by)
    # After the payments, so that whoever paid again is not asked for the money.
    for paid in incoming.reversals:
        # The money never came, so it leaves the month in which it was counted.
        reverse_entry(original=paid, reason=reason, today=today, day=paid.day, recorded_by=record.imported_by)
    failed = []
    for code, ids in incoming.results.items():
        status = Debit.Status.DEBITED if code == Debit.Result.DEBITED else Debit.Status.FAILED
        for batch in batches(ids):
            unanswered = Debit.objects.filter(pk__in=batch, result="")
            if unanswered.update(status=status, result=code, answered_by=record) < len(batch):
                raise IntegrityError("Another import has answered some of these debits.")
        if status == Debit.Status.FAILED:
            failed += ids
    if failed:
        follow_up(debit_ids=failed, audit=Audit(by=record.imported_by, at=record.imported_at))
