"""The applicant's own page, which a mailed link opens."""

from allauth.core import ratelimit
from allauth.decorators import rate_limit
from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from billing.papers.pdf import paper_pdf
from billing.signup import applications
from billing.signup.models import Application
from billing.signup.switching import planned_start
from common.errors import Refusal
from portal.accounts.tasks import mail_later
from portal.accounts.views import form_page
from portal.signup.facts import facts_of
from portal.signup.fields import email_field
from portal.signup.gate import signup_page
from portal.web.responses import pdf_response


class LinkForm(forms.Form):
    email = email_field()


def _linked(request: HttpRequest) -> Application | None:
    return applications.linked_by(request.GET.get("key", ""), timezone.now())


@form_page
@rate_limit(action="fill_in_application")
def status(request: HttpRequest) -> HttpResponse:
    """Show where an application stands. Only a POST verifies it, since mail scanners open links."""
    if (application := _linked(request)) is None:
        return render(request, "signup/lapsed.html", status=404)
    if request.method == "POST":
        if applications.verify_address(application=application):
            mail_later("applications", pk=application.pk)
        return redirect(request.get_full_path())
    context = {
        "application": application,
        "facts": facts_of(application),
        "start": planned_start(application),
    }
    return render(request, "signup/status.html", context)


@form_page
@rate_limit(action="fill_in_application")
def withdraw(request: HttpRequest) -> HttpResponse:
    if (application := _linked(request)) is None:
        return render(request, "signup/lapsed.html", status=404)
    if request.method == "POST":
        try:
            applications.withdraw_application(application=application, now=timezone.now())
        except Refusal as refusal:
            messages.error(request, str(refusal))
        else:
            mail_later("applications", pk=application.pk)
    elif application.is_open:
        return render(request, "signup/withdraw.html", {"application": application})
    return redirect(application.status_path)


@require_safe
def paper(request: HttpRequest) -> HttpResponse:
    application = _linked(request)
    # Making a PDF costs too much to do for an address that nobody has answered from.
    if application is None or application.status == Application.Status.UNVERIFIED:
        raise Http404
    return pdf_response(f"{application.paper.number}.pdf", paper_pdf(application.paper))


@form_page
@signup_page
def ask_for_link(request: HttpRequest) -> HttpResponse:
    """Mail an address the links to its applications. The page says the same whether or not it has any."""
    form = LinkForm(request.POST or None)
    if form.is_valid():
        email = form.cleaned_data["email"]
        if refused := ratelimit.consume_or_429(request, action="send_application", key=email):
            return refused
        mail_later("applications", email=email)
        messages.success(request, _("If that address has an application, we have mailed it the link."))
        return redirect("application_link")
    return render(request, "signup/link.html", {"form": form})
