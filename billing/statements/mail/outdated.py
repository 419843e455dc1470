"""Withdrawing letters that ask for money and are no longer true when their turn comes."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date

from django.db import transaction

from billing.statements.models import Mail, MailQuerySet

# Given unsent letters that have `demands`, and today, it names the ones to withdraw.
Check = Callable[[Sequence[Mail], date], Iterable[int]]

_checks: list[Check] = []


def watch(check: Check) -> None:
    """Have `check` asked before such letters go. The outbox itself knows nothing of payments."""
    _checks.append(check)


def withdraw_outdated(mails: MailQuerySet, today: date) -> None:
    """Withdraw those among a batch of unsent letters that a check names."""
    if not (demanding := list(mails.filter(demands__isnull=False).defer("text", "html", "paper_text"))):
        return
    with transaction.atomic():
        mails.filter(pk__in={pk for check in _checks for pk in check(demanding, today)}).withdraw()
