"""A contract's papers, tariff documents, and the choice between mail and paper."""

from typing import cast

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.views.decorators.http import require_http_methods, require_safe

from billing.contracts.audit import Audit
from billing.contracts.models import Customer
from billing.papers.consent import choose_delivery, standing_consent
from billing.papers.documents import documents_of
from billing.papers.pdf import paper_pdf
from billing.papers.texts import CONSENT_WORDING
from portal.accounts.ownership import contracts_of, customers_of, papers_of
from portal.web.responses import pdf_response, stored_pdf_response
from tariffs.models import PlanVersion


class DeliveryForm(forms.Form):
    delivery = forms.ChoiceField(
        choices=Customer.Delivery.choices,
        error_messages=dict.fromkeys(
            ["required", "invalid_choice"], pgettext_lazy("delivery", "Choose e-mail or paper.")
        ),
    )


@require_safe
@login_required
def paper(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(papers_of(request.user), pk=pk)
    return pdf_response(f"{found.number}.pdf", paper_pdf(found))


@require_safe
def tariff_document(request: HttpRequest, pk: int) -> HttpResponse:
    """An open plan's document is for anyone, and a withdrawn plan's for those who have had the plan."""
    allowed = Q(plan__withdrawn_from=None) | Q(plan__in=contracts_of(request.user).values("conditions__plan"))
    document = get_object_or_404(documents_of(PlanVersion.objects.filter(allowed)), pk=pk)
    return stored_pdf_response(f"{document.title}.pdf", document)


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def delivery_page(request: HttpRequest) -> HttpResponse:
    """One choice covers all the customers who share the login."""
    if not (customers := list(customers_of(request.user).order_by("pk"))):
        raise Http404
    form = DeliveryForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        act = Audit(by=cast(User, request.user).email[:150], at=timezone.now())
        with transaction.atomic():
            for customer in customers:
                choose_delivery(customer=customer, delivery=form.cleaned_data["delivery"], act=act)
        messages.success(request, gettext("We have changed how you get bills and papers."))
        return redirect("delivery")
    context = {
        "form": form,
        "rows": [(customer, standing_consent(customer)) for customer in customers],
        "wording": CONSENT_WORDING,
    }
    return render(request, "customer/delivery.html", context)
