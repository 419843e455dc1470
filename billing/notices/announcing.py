"""Create and send notices. Every notice goes out through `send_notice`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date

from django.db import transaction
from django.utils import translation

from billing.notices import tasks
from billing.notices.models import Notice
from common.errors import Refusal
from tariffs.models import Plan


@dataclass(frozen=True)
class Wording:
    """A notice's title and text in one language."""

    title: str
    paragraphs: list[str]

    @property
    def body(self) -> str:
        return "\n\n".join(filter(None, self.paragraphs))


@transaction.atomic
def send_notice(*, notice: Notice, today: date) -> None:
    """Freeze a draft, and mail it once the transaction commits."""
    if not (notice.to_everyone or notice.plans.exists()):
        raise Refusal("Choose either all customers or some plans.", field="plans")
    if not Notice.objects.filter(pk=notice.pk, sent_on=None).update(sent_on=today):
        raise Refusal("This has already been announced.")
    notice.sent_on = today
    # Robust, because with the broker down the sweeper still finds it.
    transaction.on_commit(lambda: tasks.fan_out.delay(notice.pk), robust=True)


@transaction.atomic
def announce(
    *,
    kind: Notice.Kind,
    occasion: str,
    word: Callable[[], Wording],
    plans: Iterable[Plan] | None,
    effective_on: date,
    today: date,
    respond_by: date | None = None,
) -> Notice:
    """Send a new notice, calling `word` once in each language. Without `plans` it is for everyone."""
    fields = {
        "kind": kind,
        "effective_on": effective_on,
        "respond_by": respond_by,
        "to_everyone": plans is None,
    }
    for language in ("ja", "en"):
        with translation.override(language):
            wording = word()
        fields |= {f"title_{language}": wording.title[:200], f"body_{language}": wording.body}
    notice, created = Notice.objects.get_or_create(occasion=occasion, defaults=fields)
    if created:
        notice.plans.set(plans or [])
    send_notice(notice=notice, today=today)
    return notice
