"""The pages on which staff track, accept and decline an application."""

from typing import Any

from django import forms
from django.db import transaction
from django.forms.models import fields_for_model
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.audit import LONGEST_REASON
from billing.contracts.columns import PARSERS
from billing.contracts.models import SIZE_FIELDS, Conditions, Contract, Customer
from billing.signup import review
from billing.signup.models import Application
from billing.signup.switching import planned_start
from common.formats import long_date
from portal.accounts.tasks import mail_later
from portal.staff.contracts.contract_forms import ConfirmField, exception_field
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Panel, field_label
from portal.staff.core.forms import ParsedField
from portal.staff.signup.panels import application_panels
from tariffs.book import TariffBook


class ApplicationPage(ActionPage):
    """A step that staff take on an open application. Its form starts from what the application holds."""

    permission = "signup.change_application"

    @classmethod
    def applies_to(cls, record: Application) -> bool:
        return record.is_open

    def preview(self) -> list[Panel]:
        return application_panels(self.record)

    def fields(self) -> dict[str, forms.Field]:
        raise NotImplementedError

    def get_form_class(self) -> type[forms.BaseForm]:
        return type("ApplicationForm", (forms.Form,), self.fields())

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.record, name) for name in review.TRACKED_FIELDS}

    def tell_applicant(self) -> None:
        transaction.on_commit(lambda: mail_later("applications", pk=self.record.pk), robust=True)


def _grid_fields(*, needs_reading_day: bool) -> dict[str, forms.Field]:
    return {
        "supply_point": ParsedField(PARSERS["supply_point"], label=_("supply point number")),
        "reading_day": ParsedField(
            PARSERS["reading_day"],
            label=_("usual reading day"),
            help_text=_("1 to 31, or month-end. A shorter month is read on its last day."),
            required=needs_reading_day,
        ),
    }


class TrackSwitch(ApplicationPage):
    slug = "track"
    title = _("Record the switch's progress")
    explanation = _("Enter what the switching system shows. The applicant is mailed when it is news to them.")

    @classmethod
    def applies_to(cls, record: Application) -> bool:
        return record.is_open and record.is_switch

    def fields(self) -> dict[str, forms.Field]:
        fields: dict[str, Any] = fields_for_model(Application, review.TRACKED_FIELDS)
        fields["requested_on"].required = True
        return fields | _grid_fields(needs_reading_day=False)

    def get_initial(self) -> dict[str, Any]:
        return super().get_initial() | {"requested_on": self.record.requested_on or timezone.localdate()}

    def perform(self, form: Any) -> str:
        application = Application.objects.get(pk=self.record.pk)
        for name, value in form.cleaned_data.items():
            setattr(application, name, value)
        application = review.track_switch(application=application, today=timezone.localdate())
        if _as_applicant_sees(application) != _as_applicant_sees(self.record):
            self.tell_applicant()
        return gettext("The application now stands at “{status}”.").format(
            status=application.get_status_display()
        )


def _as_applicant_sees(application: Application) -> tuple[object, ...]:
    return application.status, application.message, planned_start(application)


class Accept(ApplicationPage):
    slug = "accept"
    title = _("Accept and make the contract")
    explanation = _(
        "The contract is made and its paper is sent. A new customer is invited to the portal, and a bank"
        " account goes on to the direct-debit applications."
    )
    aliases = {"customer_code": "code", "customer_type": "holder", **dict.fromkeys(SIZE_FIELDS, "size")}

    @classmethod
    def applies_to(cls, record: Application) -> bool:
        return record.is_open and not (record.is_switch and record.matched_on is None)

    def fields(self) -> dict[str, forms.Field]:
        application = self.record
        fields = {
            "start": forms.DateField(label=_("start of supply")),
            **_grid_fields(needs_reading_day=True),
        }
        if application.size is not None:
            label = field_label(Conditions, application.size_unit)
            fields["size"] = ParsedField(PARSERS[application.size_unit], label=label)
        fields["code"] = ParsedField(
            PARSERS["contract_id"], label=_("contract ID"), help_text=_("A new customer gets the same ID.")
        )
        if (holders := review.possible_holders(application)) and not application.customer:
            fields["holder"] = forms.TypedChoiceField(
                label=_("customer"),
                help_text=_("These customers have the same e-mail address. Is the applicant one of them?"),
                choices={
                    "": "",
                    **{str(each.pk): str(each) for each in holders},
                    "new": gettext("A new customer"),
                },
                coerce=lambda key: None if key == "new" else holders.get(pk=key),
            )
        terms = (
            TariffBook()
            .version_on(application.plan_id, planned_start(application) or timezone.localdate())
            .terms
        )
        for number, item in enumerate(terms.eligibility.confirm):
            fields[f"confirm_{number}"] = ConfirmField(item)
        if application.delivery == Customer.Delivery.PAPER:
            fields["posted"] = forms.BooleanField(
                label=_("The paper before the contract has been printed and posted"),
                help_text=_("This applicant did not consent to electronic papers."),
            )
        return fields | {"exception": exception_field()}

    def get_initial(self) -> dict[str, Any]:
        application = self.record
        earlier = (
            Contract.objects.filter(supply_point__number=application.supply_point).order_by("start").last()
        )
        return super().get_initial() | {
            "start": planned_start(application),
            "reading_day": application.reading_day or (earlier and earlier.reading_day),
            "size": application.size and f"{application.size.normalize():f}",
            "code": application.number,
        }

    def perform(self, form: Any) -> str:
        values, application = form.cleaned_data, Application.objects.get(pk=self.record.pk)
        for name in ("supply_point", "reading_day", "size"):
            setattr(application, name, values.get(name))
        review.accept_application(
            application=application,
            code=values["code"],
            start=values["start"],
            act=audit_of(self.request, application.number),
            holder=application.customer or values.get("holder"),
            confirmed=[
                each.item
                for name, each in form.fields.items()
                if isinstance(each, ConfirmField) and values[name]
            ],
            exception=values["exception"],
            posted=values.get("posted", False),
        )
        if application.delivery == Customer.Delivery.PAPER:
            self.tell_applicant()  # The others get the contract's paper by mail.
        return gettext("Contract {code} starts on {day}.").format(
            code=values["code"], day=long_date(values["start"])
        )


class Decline(ApplicationPage):
    slug = "decline"
    title = _("Decline the application")
    explanation = _("The applicant is mailed your reason. Say nothing in it about anyone else's contract.")

    def fields(self) -> dict[str, forms.Field]:
        return {"reason": forms.CharField(label=_("message to the applicant"), max_length=LONGEST_REASON)}

    def perform(self, form: Any) -> str:
        review.decline_application(
            application=self.record, act=audit_of(self.request, form.cleaned_data["reason"])
        )
        self.tell_applicant()
        return gettext("The application is declined.")


class CallOff(ApplicationPage):
    slug = "call_off"
    title = _("Record that the switch is cancelled")
    explanation = _("Do this once you have cancelled the request in the switching system.")

    @classmethod
    def applies_to(cls, record: Application) -> bool:
        return record.switch_to_cancel

    def fields(self) -> dict[str, forms.Field]:
        return {}

    def perform(self, form: Any) -> str:
        Application.objects.filter(pk=self.record.pk).update(switch_to_cancel=False)
        return gettext("The switch is recorded as cancelled.")
