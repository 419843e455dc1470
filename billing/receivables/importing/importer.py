"""Importing one file: all of it or nothing."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from django.db import IntegrityError, transaction
from django.db.models import Sum
from django.utils import timezone
from django.utils.translation import gettext

from billing.contracts.audit import Audit
from billing.receivables.debits import zengin
from billing.receivables.debits.failures import follow_up
from billing.receivables.importing.incoming import Incoming, Payment, post_payments
from billing.receivables.importing.listed import read_list
from billing.receivables.importing.results import read_results
from billing.receivables.models import Debit, PaymentImport, Receivable
from common.db import batches, filter_in_batches
from common.errors import Refusal, excerpt
from common.tables import Problems, delimited, limits

LARGEST_FILE_MB = 128


@dataclass(frozen=True)
class ImportSummary:
    """What a file adds. `overpaid` is the yen beyond all that its customers owe, which becomes credit."""

    layout: str
    sha256: str
    payments: int
    yen: int
    overpaid: int
    failed_debits: int
    already_recorded: int

    @property
    def changes_anything(self) -> bool:
        return bool(self.payments or self.failed_debits)

    def __str__(self) -> str:
        return gettext(
            "New payments: {payments:,} ({yen:,} yen, of which {overpaid:,} overpaid). "
            "Failed debits: {failed_debits:,}. Already recorded: {already_recorded:,}."
        ).format(**vars(self))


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
            **{name: value for name, value in vars(summary).items() if name != "overpaid"},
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
    return read_results(text, problems, today) if text else read_list(path, problems, today)


def _zengin_text(path: Path) -> str:
    """The text of a Zengin file, or "" for any other, whose faults are for the table reader to name."""
    try:
        encoding = delimited.find_encoding(path)
    except Refusal:
        return ""
    text = path.read_bytes().decode(encoding, "replace").removeprefix("\ufeff")
    return text if zengin.is_zengin(text[:1000]) else ""


def _summarise(incoming: Incoming, sha256: str) -> ImportSummary:
    return ImportSummary(
        layout=incoming.layout,
        sha256=sha256,
        payments=len(incoming.payments),
        yen=sum(payment.amount for payment in incoming.payments),
        overpaid=_overpaid(incoming.payments),
        failed_debits=incoming.failed_debits,
        already_recorded=incoming.already_recorded,
    )


def _overpaid(payments: Sequence[Payment]) -> int:
    """The yen left after recovering write-offs on the named invoices and paying all that is open."""
    named = {payment.invoice.pk: payment.invoice.latest_version().pk for payment in payments}
    bad_debts = Receivable.objects.filter(written_off__gt=0).values_list("pk", "written_off")
    lost = Counter(dict(filter_in_batches(bad_debts, "pk", set(named.values()))))
    left = Counter[int]()
    for payment in payments:
        recovered = min(payment.amount, lost[named[payment.invoice.pk]])
        lost[named[payment.invoice.pk]] -= recovered
        left[payment.invoice.customer_id] += payment.amount - recovered
    owed = Receivable.objects.unpaid().values_list("invoice__customer").annotate(Sum("outstanding"))
    return (left - Counter(dict(filter_in_batches(owed, "invoice__customer", left)))).total()


@transaction.atomic
def _save(incoming: Incoming, record: PaymentImport, today: date) -> None:
    record.save()
    post_payments(
        payments=incoming.payments, method=incoming.method, today=today, recorded_by=record.imported_by
    )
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
