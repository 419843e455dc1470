"""Making a batch's PDF, and recording its letters as printed."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from hashlib import file_digest
from tempfile import TemporaryFile

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django.utils.crypto import get_random_string

from billing.printing.batches import drop_unwanted, give_up
from billing.printing.joining import JoinedPdf
from billing.printing.models import PrintBatch, PrintedLetter
from billing.printing.sheets import EnvelopeFiller
from billing.statements.models import Mail
from billing.statements.pdf.storage import read_intact
from common.background import describe
from common.errors import Refusal

logger = logging.getLogger(__name__)

# A task's time limit, after which its worker is gone for certain.
CLAIM_LASTS = timedelta(minutes=30)
# The command records its batches together, when the last is made.
COMMAND_LASTS = timedelta(hours=24)
MOST_ATTEMPTS = 3
INTERRUPTED = "Interrupted: the batch was stopped before its PDF was made."


class Overtaken(Refusal):
    """A letter was withdrawn or moved to e-mail, or the batch was stopped, while its PDF was being made."""


@dataclass
class Draft:
    """A batch's stored PDF before it is on record. `left_out` has the failed letters, with their errors."""

    batch: PrintBatch
    letters: list[PrintedLetter]
    left_out: dict[PrintedLetter, str]


def unattended(now: datetime) -> QuerySet[PrintBatch]:
    """Batches that nobody is making: new ones, and those whose worker or command died."""
    is_free = Q(claimed_until=None) | Q(claimed_until__lte=now)
    return (
        PrintBatch.objects.making().filter(is_free).exclude(by_command=True, made_at__gt=now - COMMAND_LASTS)
    )


def make_batch(*, batch_id: int, clock: Callable[[], datetime]) -> None:
    """Make and record a batch, unless another worker has it. If it fails, its letters wait again."""
    free = unattended(clock()).filter(pk=batch_id)
    if not free.update(claimed_until=clock() + CLAIM_LASTS, attempts=F("attempts") + 1):
        return
    batch = PrintBatch.objects.get(pk=batch_id)
    if batch.by_command or batch.attempts > MOST_ATTEMPTS:
        give_up(batch, INTERRUPTED)
        return
    try:
        while PrintBatch.objects.making().filter(pk=batch_id).exists():
            with suppress(Overtaken), drafted(batch, clock()) as draft:
                record(draft, clock())
    except Exception as error:
        give_up(batch, describe(error))
        logger.warning("Could not make print batch %s: %s", batch_id, type(error).__name__)


@contextmanager
def drafted(batch: PrintBatch, now: datetime) -> Iterator[Draft]:
    """Store the PDF of a batch's letters, and delete it again if the block fails."""
    drop_unwanted(batch, now)
    try:
        yield _store(batch, timezone.localdate(now))
    except BaseException:
        if batch.name:
            with suppress(OSError):
                default_storage.delete(batch.name)
        raise


def _store(batch: PrintBatch, today: date) -> Draft:
    letters = list(with_contents(batch.letters.all()).order_by("mail__customer__code", "mail"))
    with TemporaryFile() as file:
        pdf = JoinedPdf(file)
        left_out = _add_letters(pdf, letters, today)
        pdf.finish()
        file.seek(0)
        batch.sha256, batch.sheet_count = file_digest(file, "sha256").hexdigest(), pdf.page_count
        # Named first, so that a file that was only partly stored is deleted too.
        batch.name = f"printing/{today:%Y-%m}/{batch.pk}-{get_random_string(8)}.pdf"
        batch.name = default_storage.save(batch.name, File(file))
    # The command holds the drafts of a whole month, so they let go of their contents.
    return Draft(batch, [_bare(each) for each in letters if each not in left_out], left_out)


def with_contents(letters: QuerySet[PrintedLetter]) -> QuerySet[PrintedLetter]:
    return letters.select_related("mail__customer", "mail__invoice").defer("mail__html")


def _add_letters(pdf: JoinedPdf, letters: Sequence[PrintedLetter], today: date) -> dict[PrintedLetter, str]:
    """Number the letters and add their sheets. One that cannot be set is returned, and blocks no other."""
    filler = EnvelopeFiller(letters, today)
    left_out: dict[PrintedLetter, str] = {}
    for count, letter in enumerate(letters, 1):
        letter.position, letter.first_page = count - len(left_out), pdf.page_count + 1
        try:
            envelope = filler.fill(letter)
        except Exception as error:
            left_out[letter] = describe(error)
            logger.warning("Could not print %s: %s", letter.mail.key, type(error).__name__)
            continue
        letter.sheet_count, letter.addressed_to = envelope.sheet_count, envelope.addressed_to
        for part in envelope.pdfs:
            pdf.add(part)
    return left_out


_PLACE = ["position", "first_page", "sheet_count", "addressed_to"]


def _bare(letter: PrintedLetter) -> PrintedLetter:
    return PrintedLetter(**{name: getattr(letter, name) for name in ["pk", "mail_id", *_PLACE]})


@transaction.atomic
def record(draft: Draft, now: datetime) -> None:
    """Put the PDF on record and count its letters as printed. Raises `Overtaken` if it is out of date."""
    batch, letters = draft.batch, draft.letters
    is_ours = (
        PrintBatch.objects.making()
        .filter(pk=batch.pk)
        .update(
            status=PrintBatch.Status.READY,
            letter_count=len(letters),
            sheet_count=batch.sheet_count,
            name=batch.name,
            sha256=batch.sha256,
            error=next((f"{each.mail.key}: {error}"[:300] for each, error in draft.left_out.items()), ""),
        )
    )
    for letter, error in draft.left_out.items():
        Mail.objects.filter(pk=letter.mail_id).update(error=error)
    batch.letters.filter(pk__in=[each.pk for each in draft.left_out]).delete()
    drop_unwanted(batch, now)
    mails = Mail.objects.on_paper().filter(pk__in=[each.mail_id for each in letters])
    if not is_ours or mails.update(status=Mail.Status.PRINTED, attempted_at=now, error="") != len(letters):
        raise Overtaken("Letters changed while they were being printed. Nothing was recorded: run it again.")
    PrintedLetter.objects.bulk_update(letters, _PLACE)


def batch_pdf(batch: PrintBatch) -> bytes:
    """The batch's stored PDF, checked against its hash."""
    if batch.status != PrintBatch.Status.READY or not batch.sheet_count:
        raise Refusal("This batch has no PDF.")
    if not (pdf := read_intact(batch)):
        raise Refusal("The stored PDF is missing or damaged. Put the letters back to print them again.")
    return pdf


def download_batch(*, batch: PrintBatch, now: datetime) -> bytes:
    """Hand out the batch's PDF. Its letters go out at the first download, so waits count from then."""
    pdf = batch_pdf(batch)
    with transaction.atomic():
        if PrintBatch.objects.not_downloaded().filter(pk=batch.pk).update(downloaded_at=now):
            letters = batch.letters.filter(put_back_at=None)
            Mail.objects.filter(pk__in=letters.values("mail")).update(attempted_at=now)
    return pdf
