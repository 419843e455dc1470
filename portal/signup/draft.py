"""An application while it is being filled in, which the visitor's session holds."""

import json
import secrets
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.signals import user_logged_in
from django.db.models import QuerySet
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.models import BANK_FIELDS, POST_FIELDS
from billing.papers.contents import before_contract
from billing.receivables.models import Consignor
from billing.signup.applications import offer_of
from billing.signup.models import Application
from billing.signup.price_list import listed_plans
from portal.accounts.ownership import contracts_of
from portal.customer.bank_form import BankAccountForm
from portal.signup.forms import Answers, HolderPage, PaymentPage, PlanPage, SitePage
from tariffs.book import TariffBook

SESSION_KEY = "application"
KEPT_FOR = timedelta(hours=2)
_KEPT_SECONDS = int(KEPT_FOR.total_seconds())
_PAGES = {"plan": PlanPage, "site": SitePage, "holder": HolderPage, "payment": PaymentPage}
TITLES: dict[str, StrOrPromise] = {
    "plan": _("Your plan"),
    "site": _("The place of use"),
    "holder": _("About you"),
    "payment": _("Payment and papers"),
    "bank": _("Your bank account"),
    "confirm": _("Check your application"),
}


@receiver(user_logged_in)
def restore_session_lifetime(request: HttpRequest, **signal: object) -> None:
    """Give the usual lifetime back to a session that a draft has shortened."""
    if request.session.get_expiry_age() == _KEPT_SECONDS:
        request.session.set_expiry(None)


class Draft:
    """The text typed on each page. It is judged afresh at every request, since plans and days change."""

    def __init__(self, request: HttpRequest) -> None:
        self.request, now = request, timezone.now()
        self.kept: dict[str, Any] = request.session.get(SESSION_KEY, {})
        is_fresh = self.kept and datetime.fromisoformat(self.kept["at"]) > now - KEPT_FOR
        if not is_fresh or self.sent.exclude(status=Application.Status.UNVERIFIED).exists():
            self.start()
        today, leaving = timezone.localdate(now), self.kept.get("leaving")
        self.answers = Answers(
            plans={each.plan.code: each for each in listed_plans(TariffBook(), today)},
            today=today,
            takes_debit=Consignor.objects.exists(),
            leaving=contracts_of(request.user).filter(pk=leaving).first() if leaving else None,
        )

    @property
    def sent(self) -> QuerySet[Application]:
        """The application last sent from these answers, if any."""
        return Application.objects.filter(pk__in=self.kept.get("sent", []))

    def start(self, **kept: Any) -> None:
        """Begin again. `initial` prefills fields. `leaving` and `move` are a contract and its request."""
        self.kept = {"id": secrets.token_hex(16), "pages": {}, "initial": {}, **kept}
        self.request.session.pop(SESSION_KEY, None)

    def choose(self, *, plan: str, size: str) -> None:
        """Suggest the plan and size that a link from the price list names."""
        self.kept["initial"] |= {"plan": plan, "size": size}
        if self.kept["pages"].get("plan", {}).get("plan", plan) != plan:
            self.kept["initial"] |= self.kept["pages"].pop("plan") | {"plan": plan}

    def save(self) -> None:
        self.request.session[SESSION_KEY] = self.kept | {"at": timezone.now().isoformat()}
        if not self.request.user.is_authenticated:
            self.request.session.set_expiry(_KEPT_SECONDS)

    def record(self, step: str, form: forms.Form) -> None:
        self.kept["pages"][step] = {name: form.data[name][:300] for name in form.fields if name in form.data}
        self.save()

    def form(self, step: str, data: Any = None) -> forms.Form:
        initial = self.kept["initial"] | self.kept["pages"].get(step, {})
        if step == "bank":
            return BankAccountForm(data, initial=initial)
        return _PAGES[step](data, answers=self.answers, initial=initial)

    def reachable(self) -> Iterator[str]:
        """Yield the steps in order, reading each one's answers, up to the first that still needs some."""
        given = self.answers.given = {}
        for step in TITLES:
            if (step == "holder" and self.answers.leaving) or (
                step == "bank" and given["payment"] != "debit"
            ):
                continue
            yield step
            typed = self.kept["pages"].get(step)
            if typed is None or not (form := self.form(step, typed)).is_valid():
                return
            given |= {"account": form.account} if isinstance(form, BankAccountForm) else form.cleaned_data

    def _digest(self, application: Application) -> str:
        """Changes with any answer, plan version or word of the paper, so that what is sent was shown."""
        listed = self.answers.listed
        versions = [version.pk for version in (listed.version, *listed.announced)]
        with translation.override(settings.LANGUAGE_CODE):
            paper = [asdict(part) for part in before_contract(offer_of(application, self.answers.today))]
        shown = [self.kept["id"], self.kept["pages"], versions, paper]
        return sha256(json.dumps(shown).encode()).hexdigest()

    def application(self) -> Application:
        """The unsaved application. Every step must be done."""
        given, listed, leaving = dict(self.answers.given), self.answers.listed, self.answers.leaving
        if leaving:
            given |= {
                name: getattr(leaving.customer, name) for name in ("name", "name_kana", "phone", "email")
            }
            if "nanaco" in given:
                given["nanaco"] = given["nanaco"] or leaving.nanaco
            if given["payment"] == "same_account":
                given["account"] = {name: getattr(leaving, name) for name in (*BANK_FIELDS, *POST_FIELDS)}
        if not given.get("address"):
            given |= {"postcode": given["site_postcode"], "address": given["site_address"]}
        fields = {field.name for field in Application._meta.fields} - {"plan"}
        application = Application(
            language=translation.get_language() or settings.LANGUAGE_CODE,
            plan=listed.plan,
            size_unit=listed.terms.size.unit if listed.terms.size else "",
            pays_by_debit="account" in given,
            customer=leaving.customer if leaving else None,
            move_id=self.kept.get("move") if leaving else None,
            **{name: value for name, value in given.items() if name in fields},
        )
        application.key = self._digest(application)
        return application
