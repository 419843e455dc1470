"""The pages that send a notice from the record that it is about."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.notices import units
from billing.notices.announcing import Wording
from billing.notices.audience import contracts_on
from billing.notices.disclosures import announce_disclosure, word_disclosure
from billing.notices.models import Notice
from billing.notices.plans import withdraw_plan
from common.fields import MonthFormField
from common.months import month_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import may_view
from portal.staff.core.components import Alert, Facts, Panel, Table, admin_url, month_text, table_of
from tariffs.book import TariffBook
from tariffs.models import Levy, Plan, ProcurementUnit

MOST_LISTED = 50


def text_panel(wording: Wording) -> Panel:
    return Table(_("What customers are told"), [wording.title], [[wording.body]])


def due_panels(kind: Notice.Kind | None = None, book: TariffBook | None = None) -> list[Alert]:
    """An alert for each announcement that is owed, leading to the page that makes it."""
    panels = []
    for due in units.due_announcements(timezone.localdate(), book):
        if kind in (None, due.kind):
            text = gettext("{what} from the bill for {month} is not yet announced (due by {day}).")
            text = text.format(
                what=due.kind.label, month=month_text(due.first_bill_month), day=date_format(due.due_by)
            )
            url = (
                admin_url(Levy, AnnounceLevy.slug, due.levy.pk)
                if due.levy
                else admin_url(
                    ProcurementUnit, AnnounceProcurement.slug, month=f"{due.first_bill_month:%Y-%m}"
                )
            )
            panels.append(Alert(text, "danger" if due.is_overdue else "warning", url=url))
    return panels


def withdrawal_panels(request: HttpRequest, plan: Plan) -> list[Panel]:
    """A withdrawn plan's warning, and the contracts that are still on it."""
    if not plan.withdrawn_from:
        return []
    staying = contracts_on([plan], since=plan.withdrawn_from)
    text = gettext("Withdrawn from {day}. Contracts still on it then, whose bills will be held: {count:,}.")
    count = staying.count()
    shown = staying if may_view(request, Contract) else staying.none()
    listed = shown.select_related("customer").order_by("code")[:MOST_LISTED]
    note = (
        gettext("Only the first {count} are listed.").format(count=MOST_LISTED) if count > MOST_LISTED else ""
    )
    return [
        Alert(text.format(day=date_format(plan.withdrawn_from), count=count), "warning"),
        *table_of(
            _("Contracts still on the plan"), listed, ["code", "customer", "site_address", "end"], note=note
        ),
    ]


class Announcement(ActionPage):
    """The base of the pages that send a notice."""

    slug = "announce"
    title = _("Announce to customers")
    explanation = _("The notice appears in the portal and is mailed. It cannot be changed or recalled.")
    permission = "notices.add_notice"

    def announce(self, values: dict[str, Any], today: date) -> None:
        raise NotImplementedError

    def perform(self, form: Any) -> str:
        self.announce(form.cleaned_data, timezone.localdate())
        return gettext("The notice is on its way to customers.")


class LevyForm(forms.Form):
    to_everyone = forms.BooleanField(
        label=_("to all customers"),
        required=False,
        initial=True,
        help_text=_("If off, only to high and extra-high voltage customers, whose terms promise it."),
    )


class AnnounceLevy(Announcement):
    form_class = LevyForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.last_bill_month >= month_of(timezone.localdate())

    def preview(self) -> list[Panel]:
        return [text_panel(units.word_levy(self.record))]

    def announce(self, values: dict[str, Any], today: date) -> None:
        units.announce_levy(levy=self.record, to_everyone=values["to_everyone"], today=today)


class ProcurementForm(forms.Form):
    first_bill_month = MonthFormField(
        label=_("first bill month"),
        help_text=_("The unit that applies in this month is announced, also if it has not changed."),
    )


class AnnounceProcurement(Announcement):
    per_record = False
    form_class = ProcurementForm

    def get_initial(self) -> dict[str, Any]:
        return {
            "first_bill_month": self.request.GET.get("month") or units.next_fiscal_year(timezone.localdate())
        }

    def announce(self, values: dict[str, Any], today: date) -> None:
        units.announce_procurement(first_bill_month=values["first_bill_month"], today=today)


class AnnounceRevision(Announcement):
    slug = "announce_revision"

    def preview(self) -> list[Panel]:
        month = self.record.first_bill_month
        return [
            text_panel(units.word_procurement(month, unit, plans[0]))
            for unit, plans in units.procurement_units(month).items()
        ]

    def announce(self, values: dict[str, Any], today: date) -> None:
        units.announce_procurement(first_bill_month=self.record.first_bill_month, today=today)


class AnnounceDisclosure(Announcement):
    def preview(self) -> list[Panel]:
        return [text_panel(word_disclosure(self.record))]

    def announce(self, values: dict[str, Any], today: date) -> None:
        announce_disclosure(disclosure=self.record, today=today)


class WithdrawalForm(forms.Form):
    day = forms.DateField(
        label=_("withdrawn from"), help_text=_("The first day that the plan no longer covers.")
    )


class WithdrawPlan(Announcement):
    slug = "withdraw"
    title = _("Withdraw the plan")
    explanation = _(
        "Its customers are told now, and it closes to new contracts at once. "
        "A bill with days on this plan from the date you give is held. This cannot be undone."
    )
    permission = "tariffs.change_plan"
    form_class = WithdrawalForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.withdrawn_from is None

    def preview(self) -> list[Panel]:
        count = contracts_on([self.record], since=timezone.localdate()).count()
        return [Facts(str(self.record), [(_("Contracts still on the plan"), f"{count:,}")])]

    def announce(self, values: dict[str, Any], today: date) -> None:
        withdraw_plan(plan=self.record, day=values["day"], today=today)
