"""Issued papers and consents, and the steps that a clerk takes by hand."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract, Customer
from billing.papers.consent import choose_delivery
from billing.papers.issuing import issue_by_hand
from billing.papers.models import Consent, Paper
from billing.papers.pdf import paper_pdf
from billing.papers.texts import CONSENT_WORDING, missing_texts
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin, may_view
from portal.staff.core.components import Alert, Button, Facts, Panel, admin_url, facts_of, link, table_of
from portal.staff.papers.settings import missing_alerts
from portal.web.responses import pdf_response


@admin.register(Paper)
class PaperAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "contract", "issued_at", "delivery"]
    list_filter = ["kind"]
    list_select_related = ["contract", "mail"]
    search_fields = ["contract__code", "contract__customer__code"]
    facts = ["kind", "contract", "issued_at", "shown_at", "posted_at"]

    @admin.display(description=pgettext_lazy("paper", "Delivery"))
    def delivery(self, paper: Paper) -> str:
        if paper.posted_at:
            return gettext("Posted by staff")
        return paper.mail.get_status_display() if paper.mail else "–"

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return missing_alerts()

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        facts = facts_of(record, self.facts)
        if (mail := record.mail) and not record.posted_at:
            facts += [
                (pgettext_lazy("paper", "Mail or letter"), link(mail)),
                *facts_of(mail, ["status", "attempted_at", "recipient"]),
            ]
        return [Facts(record.number, facts)]

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        return [Button("PDF", admin_url(Paper, "pdf", record.pk))] if record else []

    def get_urls(self) -> list[URLPattern]:
        pdf = path("<int:pk>/pdf/", self.admin_site.admin_view(self.pdf), name="papers_paper_pdf")
        return [pdf, *super().get_urls()]

    def pdf(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        paper = get_object_or_404(Paper, pk=pk)
        return pdf_response(f"{paper.number}.pdf", paper_pdf(paper))


@admin.register(Consent)
class ConsentAdmin(ReadOnlyAdmin):
    list_display = ["customer", "given_at", "withdrawn_at"]
    list_select_related = ["customer"]
    search_fields = ["customer__code", "customer__name"]
    facts = ["customer", "given_at", "withdrawn_at", "wording"]


def papers_table(request: HttpRequest, contract: Contract) -> list[Panel]:
    papers = contract.papers.defer("contents") if may_view(request, Paper) else []
    return table_of(_("Contract papers"), papers, ["kind", "issued_at"])


class IssueForm(forms.Form):
    kind = forms.ChoiceField(
        label=_("kind of paper"), choices=Paper.Kind.choices[:2], initial=Paper.Kind.AFTER
    )
    contracted_on = forms.DateField(
        label=_("Date of the contract"), help_text=_("Only for the paper after a contract."), required=False
    )


class IssuePaper(ActionPage):
    slug = "issue_paper"
    title = _("Issue a contract paper")
    permission = "papers.add_paper"
    explanation = _(
        "The paper gives the terms in force today, or at the start of supply. "
        "It is mailed if the customer has consented to that, and otherwise waits to be printed."
    )
    form_class = IssueForm

    def preview(self) -> list[Panel]:
        return [*missing_alerts(), *papers_table(self.request, self.record)]

    def can_perform(self) -> bool:
        return not missing_texts()

    def perform(self, form: Any) -> str:
        paper = issue_by_hand(contract=self.record, **form.cleaned_data, now=timezone.now())
        return gettext("Issued {paper}.").format(paper=paper)


class DeliveryForm(forms.Form):
    delivery = forms.ChoiceField(
        label=_("The customer's choice"),
        choices=[
            ("", "–"),
            (Customer.Delivery.EMAIL, _("By e-mail: they consent to the words above")),
            (Customer.Delivery.PAPER, _("On paper: they withdraw any consent")),
        ],
    )


class ChooseDelivery(ActionPage):
    slug = "consent"
    title = _("Record consent to electronic papers")
    permission = "papers.add_consent"
    explanation = _("Tell the customer these words first. Their bills follow the same choice.")
    form_class = DeliveryForm

    def preview(self) -> list[Panel]:
        consents = self.record.consents.order_by("-pk")
        return [
            Alert(CONSENT_WORDING),
            *table_of(_("consent to electronic papers"), consents, ["given_at", "withdrawn_at"]),
        ]

    def perform(self, form: Any) -> str:
        delivery = Customer.Delivery(form.cleaned_data["delivery"])
        choose_delivery(customer=self.record, delivery=delivery, act=audit_of(self.request))
        return gettext("Delivery of statements changes to: {way}.").format(way=delivery.label)
