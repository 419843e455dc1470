"""Taking waiting letters into batches, and putting them back."""

from datetime import datetime

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from billing.invoicing.models import Invoice
from billing.printing.models import PrintBatch, PrintedLetter
from billing.statements.mail.letters import Letter
from billing.statements.mail.outdated import withdraw_outdated
from billing.statements.mail.routing import follow_delivery
from billing.statements.models import Mail, MailQuerySet, Statement, StatementQuerySet
from billing.statements.preparing import prepare_statements
from common.db import batches
from common.errors import Refusal

BATCH_SIZE = 200


def waiting_letters() -> MailQuerySet:
    """Letters on paper that no batch has taken."""
    taken = PrintedLetter.objects.filter(put_back_at=None, mail=OuterRef("pk"))
    return Mail.objects.on_paper().filter(~Exists(taken))


@transaction.atomic
def take_letters(
    *, mails: MailQuerySet, made_by: str, now: datetime, most: int | None = None, by_command: bool = False
) -> list[PrintBatch]:
    """Put the waiting ones among these into new batches, by customer. Their PDFs are still to be made."""
    follow_delivery(mails, now)
    ids = (waiting_letters() & mails).order_by("customer__code", "pk").values_list("pk", flat=True)
    made = []
    for chunk in batches(list(ids[:most]), BATCH_SIZE):
        batch = PrintBatch.objects.create(made_by=made_by, made_at=now, by_command=by_command)
        # The constraint gives a letter that two clerks take at once to the first of them.
        rows = [PrintedLetter(batch=batch, mail_id=pk) for pk in chunk]
        PrintedLetter.objects.bulk_create(rows, ignore_conflicts=True)
        batch.letter_count = drop_unwanted(batch, now)
        if batch.letter_count:
            batch.save(update_fields=["letter_count"])
            made.append(batch)
        else:
            batch.delete()
    return made


def drop_unwanted(batch: PrintBatch, now: datetime) -> int:
    """Let go of the letters that are untrue by now or no longer go on paper, and return how many remain."""
    mails = Mail.objects.on_paper().filter(pk__in=batch.letters.values("mail"))
    cancelled = Invoice.objects.filter(pk=OuterRef("invoice"), status=Invoice.Status.CANCELLED)
    mails.filter(Exists(cancelled)).withdraw()
    withdraw_outdated(mails, timezone.localdate(now))
    batch.letters.filter(position=0).exclude(mail__status=Mail.Status.PAPER).delete()
    return batch.letters.count()


@transaction.atomic
def give_up(batch: PrintBatch, error: str) -> bool:
    """End a batch that is being made, so that its letters wait again. False if it is past that."""
    unfinished = PrintBatch.objects.making().filter(pk=batch.pk)
    if not unfinished.update(status=PrintBatch.Status.FAILED, error=error, letter_count=0):
        return False
    batch.letters.all().delete()
    return True


@transaction.atomic
def put_back(*, letters: QuerySet[PrintedLetter], now: datetime) -> int:
    """Have these printed letters wait for another batch, and return how many do."""
    rows = dict(
        can_be_put_back(letters).select_for_update(of=["self"]).order_by("pk").values_list("pk", "mail")
    )
    if not rows:
        raise Refusal("No letter here can be printed again.")
    PrintedLetter.objects.filter(pk__in=rows).update(put_back_at=now)
    # It may have been posted, so it is never mailed as well, and a cancellation must still follow it.
    return Mail.objects.filter(pk__in=rows.values()).update(
        status=Mail.Status.PAPER, paper_only=True, in_doubt=True
    )


def can_be_put_back(letters: QuerySet[PrintedLetter]) -> QuerySet[PrintedLetter]:
    printed = letters.filter(put_back_at=None, mail__status=Mail.Status.PRINTED)
    return printed.exclude(mail__invoice__status=Invoice.Status.CANCELLED)


def release_paper(statements: StatementQuerySet) -> list[int]:
    """Release those among these statements that go on paper and have no letter yet, and return their ids."""
    waiting = statements.waiting().on_paper()
    waiting.update(released=True, next_attempt_at=None, error="")
    return list(waiting.order_by("pk").values_list("pk", flat=True))


@transaction.atomic
def print_one_statement(*, invoice: Invoice, made_by: str, now: datetime) -> PrintBatch:
    """Take an invoice's statement into a batch of its own: the one that waits as paper, or else a copy."""
    if not has_printable_statement(invoice):
        raise Refusal("This invoice has no statement to print.")
    statements = Statement.objects.filter(invoice=invoice)
    prepare_statements(statement_ids=release_paper(statements), clock=lambda: now)
    if failed := statements.in_trouble().first():
        raise Refusal("The statement's PDF could not be made: {error}", error=failed.error)
    mails = Mail.objects.filter(invoice=invoice)
    follow_delivery(mails, now)
    if not mails.on_paper().exists():
        copy = Letter(
            key=f"copy:{invoice.number}:{mails.count()}",
            customer_id=invoice.customer_id,
            invoice_id=invoice.pk,
            subject=f"請求書の郵送（{invoice.number}）",
            text="",
        ).unsaved_mail(now)
        copy.status, copy.next_attempt_at, copy.paper_only = Mail.Status.PAPER, None, True
        Mail.objects.bulk_create([copy], ignore_conflicts=True)
    if not (made := take_letters(mails=mails, made_by=made_by, now=now)):
        raise Refusal("This statement is being printed already.")
    return made[0]


def has_printable_statement(invoice: Invoice) -> bool:
    return invoice.status != Invoice.Status.CANCELLED and hasattr(invoice, "statement")
