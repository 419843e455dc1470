"""A sample print batch. Letters written after it are left waiting, for a visitor to print."""

from datetime import datetime

from billing.printing.batches import release_paper, take_letters
from billing.printing.making import make_batch
from billing.statements.models import Mail, Statement
from billing.statements.preparing import prepare_statements


def add_paper(*, now: datetime) -> None:
    prepare_statements(
        statement_ids=release_paper(Statement.objects.filter(released=True)), clock=lambda: now
    )
    for batch in take_letters(mails=Mail.objects.all(), made_by="clerk@example.com", now=now):
        make_batch(batch_id=batch.pk, clock=lambda: now)
