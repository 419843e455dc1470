"""What the work list, its pages and the customer's page show of arrears."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.http import HttpRequest
from django.template.defaultfilters import linebreaksbr
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.translation import gettext, pgettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.arrears.drafts import Draft
from billing.arrears.held_money import possibly_theirs
from billing.arrears.models import Debtor, Kind, Step
from billing.arrears.work_list import Pause, pause_of, work_list
from billing.contracts.models import Customer
from billing.receivables.models import Receivable, Remittance
from billing.statements.mail.letters import Letter
from common.formats import yen
from portal.staff.core.base import may_view
from portal.staff.core.components import (
    EMPTY,
    Alert,
    Facts,
    Panel,
    Table,
    admin_url,
    anchor,
    badge,
    field_label,
    link,
    table_of,
)

ROWS_SHOWN = 50
OWED = _("Overdue (yen)")
LAST_CONTACT = _("Last contact")
REACHED = _("Step reached")
NEXT_STEP = _("Next step")
NEXT_ON = pgettext_lazy("arrears", "Can be taken from")


def short_day(day: date) -> str:
    return date_format(day, "SHORT_DATE_FORMAT")


def days_overdue(debtor: Any) -> int:
    return (timezone.localdate() - debtor.oldest_due).days if debtor.oldest_due else 0


def contact_text(debtor: Any) -> str:
    if debtor.last_contact is None:
        return EMPTY
    by_note = debtor.last_contact == debtor.last_note
    way = pgettext("last contact", "note") if by_note else pgettext("last contact", "letter")
    return format_html("<span>{}<br>{}</span>", short_day(debtor.last_contact), way)


def reached_text(debtor: Any) -> str:
    text = Kind(debtor.reached).label if debtor.reached else EMPTY
    if debtor.promised_on and debtor.promised_on < timezone.localdate():
        broken = gettext("Promise broken ({day})").format(day=short_day(debtor.promised_on))
        return format_html("<span>{}<br>{}</span>", text, badge(broken, "danger"))
    return str(text)


def next_on_text(debtor: Any) -> str:
    today = timezone.localdate()
    pause = pause_of(debtor, today)
    if pause == Pause.PROMISE:
        return format_html("<span>{}<br>{}</span>", short_day(debtor.next_on), badge(pause.label, "info"))
    if pause:
        return badge(pause.label, "info" if pause == Pause.PAYMENT else "warning")
    day = short_day(debtor.next_on)
    return badge(day, "danger") if debtor.next_on <= today else day


def state_facts(debtor: Any) -> Facts:
    """Where a row of the work list stands."""
    rows: list[tuple[object, object]] = [
        (_("customer"), anchor(admin_url(Customer, "change", debtor.pk), debtor)),
        (_("phone number"), debtor.phone or EMPTY),
        (OWED, f"{debtor.owed:,}"),
        (_("Days overdue"), days_overdue(debtor)),
        (LAST_CONTACT, contact_text(debtor)),
        (REACHED, reached_text(debtor)),
        (NEXT_STEP, Kind(debtor.next_step).label),
        (NEXT_ON, next_on_text(debtor)),
    ]
    days = [(_("Day of termination"), debtor.named_day), (_("Promised to pay by"), debtor.promised_on)]
    return Facts(_("Arrears"), rows + [(label, short_day(day)) for label, day in days if day])


def renewal_warning(debtor: Any) -> list[Panel]:
    if not (debtor.named_day and debtor.next_step == Kind.TERMINATION_NOTICE):
        return []
    text = _("The termination notice did not go out 15 days ahead, or its day is long past. Send a new one.")
    return [Alert(text, "warning")]


def arrears_alert(request: HttpRequest, customer: Customer) -> list[Panel]:
    """The state in brief, for the customer's own page."""
    if not may_view(request, Debtor):
        return []
    today = timezone.localdate()
    debtor = work_list(today).filter(pk=customer.pk).first()
    if debtor is None:
        return []
    pause = pause_of(debtor, today)
    when = [short_day(debtor.next_on) if debtor.next_on else "", str(pause.label) if pause else ""]
    items = [f"{NEXT_STEP}: {Kind(debtor.next_step).label} ({', '.join(filter(None, when))})"]
    if debtor.reached:
        items.insert(0, f"{REACHED}: {Kind(debtor.reached).label}")
    if debtor.named_day:
        items.append(f"{_('Day of termination')}: {short_day(debtor.named_day)}")
    if debtor.promised_on:
        broken = debtor.promised_on < today
        text = gettext("Promise broken ({day})") if broken else f"{_('Promised to pay by')}: {{day}}"
        items.append(text.format(day=short_day(debtor.promised_on)))
    text = gettext("In arrears: {amount}, for {days:,} days")
    heading = text.format(amount=yen(debtor.owed), days=days_overdue(debtor))
    return [Alert(heading, "danger", items, admin_url(Debtor, "change", debtor.pk))]


def debts_table(debts: Sequence[Receivable], title: StrOrPromise = "") -> list[Panel]:
    names = ["invoice", "due_on", "outstanding", "reminded_on"]
    # The row's own link leads to the receivable, where a payment is entered.
    rows = [
        (link(each), short_day(each.due_on), f"{each.outstanding:,}", _day_or_none(each.reminded_on))
        for each in debts
    ]
    headings = [field_label(Receivable, name) for name in names]
    return [Table(title or _("Overdue invoices"), headings, rows, figures=[2])] if rows else []


def history_table(debtor: Debtor) -> list[Panel]:
    steps = Step.objects.filter(customer=debtor.pk).select_related("mail").order_by("-pk")[:ROWS_SHOWN]
    rows = [
        (
            short_day(timezone.localdate(step.recorded_at)),
            step.get_kind_display(),
            short_day(step.day),
            f"{step.amount:,}",
            link(step.mail, step.mail.get_status_display()) if step.mail else EMPTY,
            f"{step.get_ending_display()} {short_day(step.ended_on)}" if step.ended_on else EMPTY,
            " ".join([step.recorded_by or gettext("Automatic"), step.note]),
        )
        for step in steps
    ]
    headings = [
        pgettext("ledger", "date"),
        pgettext("arrears", "step"),
        pgettext("arrears", "day named"),
        _("amount (yen)"),
        pgettext("arrears", "Letter"),
        pgettext("arrears", "Outcome"),
        _("Who and why"),
    ]
    return [Table(_("History of steps"), headings, rows, figures=[3])] if rows else []


def letter_panel(letter: Letter, customer: Customer) -> Table:
    on_paper = customer.delivery == Customer.Delivery.PAPER
    text = linebreaksbr(letter.paper_text if on_paper else letter.text, autoescape=True)
    title = _("The letter, to be printed") if on_paper else _("The letter, to be mailed")
    return Table(title, [letter.subject], [[text]], style="letter")


def held_money_warning(draft: Draft) -> list[Panel]:
    waiting = possibly_theirs([draft]).get(draft.customer.pk)
    if not waiting:
        return []
    text = _("The holding account has money that may be this customer's. Look at it before you go on.")
    table = table_of(
        Remittance._meta.verbose_name_plural or "", waiting[:ROWS_SHOWN], ["day", "name", "held"]
    )
    return [Alert(text, "danger"), *table]


def _day_or_none(day: date | None) -> str:
    return short_day(day) if day else EMPTY
