"""Entering and showing a bank account, for a contract and for the consignor alike."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, JsonResponse
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.banks import names
from billing.contracts.banks.accounts import JAPAN_POST, HasAccount, debit_branch, read_account
from billing.contracts.models import BANK_FIELDS, POST_FIELDS, Contract
from common.errors import Refusal
from common.formats import masked
from common.values import parse_digits
from portal.staff.core.components import Alert, Panel, field_label
from portal.web.forms import refusals_as_errors

_TYPED = [name for name in BANK_FIELDS if name != "account_holder"]
_HELP = {
    "bank_code": _("Japan Post Bank is 9900."),
    "branch_code": _("For Japan Post, the 記号 of five digits."),
    "account_number": _("For Japan Post, the 番号."),
}


class AccountForm(forms.ModelForm):
    """A form with an account, whose branch and account fields also take a Japan Post 記号 and 番号."""

    class Media:
        js = ["staff/bank-names.js"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "bank_code" not in self.fields:
            return
        for name, text in _HELP.items():
            self.fields[name].help_text = text
        self.fields["bank_code"].widget.attrs["data-names-url"] = reverse("bank_names")
        if self.instance.post_symbol:
            self.initial["branch_code"] = self.instance.post_symbol
            self.initial["account_number"] = self.instance.post_number

    def clean(self) -> None:
        super().clean()
        if all(name in self.cleaned_data for name in _TYPED):
            with refusals_as_errors(self):
                account = read_account({name: self.cleaned_data[name] for name in _TYPED}, self.instance)
                self.cleaned_data |= account
                for name in account.keys() & POST_FIELDS:
                    setattr(self.instance, name, account[name])
        if not self.errors.keys().isdisjoint(_TYPED):
            # Left whole, a 記号 or 番号 would also be told off as too long for its field.
            for name in self.cleaned_data.keys() & _TYPED:
                self.cleaned_data[name] = self.cleaned_data[name][:1]


def bank_names(request: HttpRequest) -> JsonResponse:
    """The names to show beside the codes that are being typed."""
    try:
        bank = parse_digits(request.GET.get("bank_code", "")[:20], length=4, pad=True)
    except Refusal:
        return JsonResponse({})
    unknown = gettext("(not listed)")
    found = {"bank_code": names.name_of_bank(bank) or unknown}
    try:
        branch = parse_digits(request.GET.get("branch_code", "")[:20], length=3, pad=True)
    except Refusal:
        return JsonResponse(found)
    if bank != JAPAN_POST or names.name_of_branch(bank, branch):
        found["branch_code"] = names.name_of_branch(bank, branch) or unknown
    return JsonResponse(found)


def account_rows(account: HasAccount) -> list[tuple[object, object]]:
    """An account's bank and branch by name and, for Japan Post, what was given and what a debit says."""
    bank, branch = names.bank_and_branch(account.bank_code, account.branch_code)
    rows: list[tuple[object, object]] = [(_("Bank"), bank), (_("Branch"), branch)]
    if account.post_symbol:
        rows += [
            (field_label(Contract, "post_symbol"), account.post_symbol),
            (field_label(Contract, "post_number"), masked("post_number", account.post_number)),
            (_("Branch code in debit files"), debit_branch(account)),
        ]
    return rows


def account_alerts(account: HasAccount) -> list[Panel]:
    doubt = names.doubt_about(account)
    return [Alert(str(doubt), "warning")] if doubt else []


def tell_account(request: HttpRequest, form: forms.ModelForm) -> None:
    """After an account has been entered, name its bank and branch, and warn of an unknown one."""
    account = form.instance
    if account.bank_code and not set(form.changed_data).isdisjoint(_TYPED):
        messages.info(request, " / ".join(names.bank_and_branch(account.bank_code, account.branch_code)))
        if doubt := names.doubt_about(account):
            messages.warning(request, str(doubt))
