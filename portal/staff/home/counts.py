"""The items of the to-do list that count the rows of a list. To add one, add a line to `_things_to_count`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext as _

from billing.arrears.work_list import waiting_for_staff
from billing.contracts.models import Customer
from billing.invoicing.models import Flag, Recheck
from billing.notices.models import CustomerRequest
from billing.printing.batches import waiting_letters
from billing.printing.models import PrintBatch
from billing.receivables import points
from billing.receivables.debits.failures import open_failures
from billing.receivables.interest import overcharged
from billing.receivables.ledger import credit_sums
from billing.receivables.models import DebitApplication, LedgerEntry, PointsBatch, Remittance
from billing.receivables.slips.results import long_awaited
from billing.receivables.status import overdue
from billing.signup.models import Application
from billing.statements.models import Mail, Statement
from portal.staff.core.base import may_view
from portal.staff.core.components import Alert, Tone, admin_url
from portal.staff.home.kept import Kept


@dataclass
class Count:
    """Rows to count, and the list that shows them with its filter. The tone is the item's urgency.

    `slow` is for a count that no index answers, which is then kept between visits.
    """

    text: str
    rows: QuerySet[Any, Any]
    query: dict[str, str] = field(default_factory=dict)
    tone: Tone = "warning"
    listed_as: type[Model] | None = None
    slow: bool = False


def _things_to_count(today: date) -> list[Count]:
    waiting, mails = Statement.objects.waiting(), Mail.objects
    failed, deferred = mails.filter(status=Mail.Status.FAILED), mails.filter(status=Mail.Status.DEFERRED)
    unreleased, unsent = waiting.filter(released=False), waiting.filter(released=True, error="")
    unbatched = points.granted().filter(batch=None)
    asked = CustomerRequest.objects.filter(status=CustomerRequest.Status.OPEN)
    in_credit, too_high, to_chase = credit_sums(), overcharged(), waiting_for_staff(today)
    return [
        Count(_("Invoices that may need correcting: {count:,}"), Flag.objects.open(), {"standing": "open"}),
        Count(_("Invoices being rechecked: {count:,}"), Recheck.objects.all(), tone="info", listed_as=Flag),
        Count(_("PDFs that failed: {count:,}"), waiting.in_trouble(), {"stage": "failed"}, "danger"),
        Count(_("Mail that failed: {count:,}"), failed, {"status__exact": "failed"}, "danger"),
        Count(_("Mail to be retried: {count:,}"), deferred, {"status__exact": "deferred"}),
        Count(_("Statements not released: {count:,}"), unreleased, {"stage": "unreleased"}),
        Count(_("Statements being sent: {count:,}"), unsent, {"stage": "waiting"}, "info"),
        Count(_("Letters waiting as paper: {count:,}"), waiting_letters(), listed_as=PrintBatch),
        Count(_("Print batches not downloaded yet: {count:,}"), PrintBatch.objects.not_downloaded()),
        Count(_("Payments waiting in the holding account: {count:,}"), Remittance.objects.waiting()),
        Count(_("Arrears steps waiting for you: {count:,}"), to_chase, {"due": "staff"}, slow=True),
        Count(_("Overdue invoices: {count:,}"), overdue(today), {"standing": "overdue"}, slow=True),
        Count(
            _("Failed debits to follow up: {count:,}"), open_failures(today), {"follow_up": "open"}, slow=True
        ),
        Count(_("Shop payments not confirmed in time: {count:,}"), long_awaited(today), {"waiting": "long"}),
        Count(_("Invoices with interest billed too high: {count:,}"), too_high, {"standing": "interest"}),
        Count(
            _("Customers in credit: {count:,}"), in_credit, {"account": "credit"}, "info", Customer, slow=True
        ),
        Count(
            _("Points entries waiting to be sent: {count:,}"), unbatched, {}, "info", PointsBatch, slow=True
        ),
        Count(
            _("Applications for supply to deal with: {count:,}"),
            Application.objects.waiting_for_staff(),
            {"stage": "staff"},
        ),
        Count(_("Customers' requests to answer: {count:,}"), asked, {"status__exact": "open"}),
        Count(
            _("Direct debit applications to confirm: {count:,}"),
            DebitApplication.objects.filter(status=DebitApplication.Status.OPEN),
            {"status__exact": "open"},
        ),
    ]


def counted(request: HttpRequest, today: date, kept: Kept) -> Iterator[Alert]:
    for each in _things_to_count(today):
        model = each.listed_as or each.rows.model
        # Who is in credit is the ledger's to tell, though the list is one of customers.
        shows_ledger = each.rows.model is LedgerEntry
        allowed = may_view(request, model) and (not shows_ledger or may_view(request, LedgerEntry))
        if not allowed:
            continue
        url = admin_url(model, "changelist", **each.query)
        if count := kept.get(url, each.rows.count) if each.slow else each.rows.count():
            yield Alert(each.text.format(count=count), each.tone, url=url)
