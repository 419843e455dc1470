"""One PDF of a bill month's paper statements."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from os import fsync
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Any

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.invoicing.models import Invoice
from billing.printing.batches import BATCH_SIZE, give_up, release_paper, take_letters
from billing.printing.joining import JoinedPdf
from billing.printing.making import INTERRUPTED, drafted, record, with_contents
from billing.printing.models import PrintBatch, PrintedLetter
from billing.printing.sheets import EnvelopeFiller
from billing.statements.models import Mail, Statement
from billing.statements.preparing import prepare_statements
from common.db import batches
from common.errors import Refusal


@dataclass
class Outcome:
    """How many statements the file has for the first time, and again. `failed` has the rest, with errors."""

    new: int
    again: int
    sheets: int
    failed: list[tuple[str, str]]


def print_month(
    *,
    bill_month: date,
    output: Path,
    made_by: str,
    clock: Callable[[], datetime],
    progress: Callable[[list[Any]], Iterable[Any]] = iter,
) -> Outcome:
    """Write the month's paper statements, those printed before first, and record the new ones as printed.

    Statements of cancelled invoices are left out. Unless the whole file is written, no batch is recorded.
    """
    statements = Statement.objects.filter(invoice__bill_month=bill_month)
    mails = Mail.objects.filter(pk__in=statements.values("mail"))
    letters = PrintedLetter.objects.filter(put_back_at=None, mail__in=mails)
    with _beside(output) as file, ExitStack() as undo:
        _clear_the_way(letters)
        for pk in progress(release_paper(statements)):
            prepare_statements(statement_ids=[pk], clock=clock)
        made = take_letters(mails=mails, made_by=made_by, now=clock(), by_command=True)
        undo.callback(_forget_unfinished, made)
        pdf = JoinedPdf(file)
        again = _add_again(pdf, letters, timezone.localdate(clock()), progress)
        drafts = [undo.enter_context(drafted(batch, clock())) for batch in progress(made)]
        for draft in drafts:
            with default_storage.open(draft.batch.name) as stored:
                pdf.add(stored.read())
        troubled = statements.in_trouble().on_paper()
        failed = list(troubled.values_list("invoice__number", "error"))
        failed += [(each.mail.key, error) for draft in drafts for each, error in draft.left_out.items()]
        if not pdf.page_count:
            if failed:
                raise Refusal("The statement's PDF could not be made: {error}", error=": ".join(failed[0]))
            raise Refusal("There is no paper statement for {month}.", month=f"{bill_month:%Y-%m}")
        pdf.finish()
        file.flush()
        fsync(file.fileno())
        with transaction.atomic():
            for draft in drafts:
                record(draft, clock())
            Path(file.name).replace(output.resolve())
    return Outcome(sum(len(draft.letters) for draft in drafts), again, pdf.page_count, failed)


@contextmanager
def _beside(output: Path) -> Iterator[IO[bytes]]:
    """A temporary file that can take the place of `output` in one step."""
    if output.exists() and not output.is_file():
        raise Refusal("{path} is not an ordinary file.", path=output)
    try:
        file = NamedTemporaryFile(dir=output.resolve().parent, prefix=".printing-", delete=False)  # noqa: SIM115
    except OSError as error:
        raise Refusal("{path} cannot be written: {error}", path=output, error=error.strerror) from error
    try:
        with file:
            yield file
    finally:
        Path(file.name).unlink(missing_ok=True)


def _clear_the_way(letters: QuerySet[PrintedLetter]) -> None:
    """Take over from a run that was killed, and refuse while the back office is printing these letters."""
    unfinished = PrintBatch.objects.making().filter(pk__in=letters.values("batch"))
    if busy := unfinished.filter(by_command=False).first():
        raise Refusal(
            "{batch} is being made, with statements of this month. Wait for it, or stop it.", batch=busy
        )
    for batch in unfinished:
        give_up(batch, INTERRUPTED)


def _add_again(
    pdf: JoinedPdf,
    letters: QuerySet[PrintedLetter],
    today: date,
    progress: Callable[[list[Any]], Iterable[Any]],
) -> int:
    """Add the printed ones among these, under their old numbers and today's addresses, and count them."""
    printed = letters.filter(mail__status=Mail.Status.PRINTED).order_by("batch", "position")
    ids = list(printed.exclude(mail__invoice__status=Invoice.Status.CANCELLED).values_list("pk", flat=True))
    for chunk in progress(list(batches(ids, BATCH_SIZE))):
        rows = list(with_contents(PrintedLetter.objects.filter(pk__in=chunk)).order_by("batch", "position"))
        filler = EnvelopeFiller(rows, today)
        for letter in rows:
            for part in filler.fill(letter).pdfs:
                pdf.add(part)
    return len(ids)


@transaction.atomic
def _forget_unfinished(made: list[PrintBatch]) -> None:
    for batch in made:
        if give_up(batch, INTERRUPTED):
            batch.delete()
