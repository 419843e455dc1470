"""Find customers by whatever a caller can tell: a name, a phone number, an ID, an invoice or an amount.

Whole IDs and the beginnings of names are looked up by index. Only if they find nothing, or if the text begins
with `ANYWHERE`, are the tables read for a part of a name or an address.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.db.models import Max, Model, Q, QuerySet
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.invoicing.numbers import invoice_numbers_in
from billing.receivables.models import Receivable
from common.errors import Refusal
from common.names import kana_key, name_key, phone_key
from common.search_keys import starts_with
from common.values import parse_int, parse_supply_point, parse_text, plain

ANYWHERE = "*"
LONGEST_SEARCH = 254
_MOST_WORDS = 8
_LARGEST_AMOUNT = 10**12
_PHONE = re.compile(r"[+(]?[0-9][0-9 ()-]*((内線?|ext).*)?")
_POSTCODE = re.compile(r"〒? ?([0-9]{3})[ -]?([0-9]{4})")
_HONORIFIC = re.compile("(?<=.) ?(様|御中)$")
# From a model that is searched, to its customer and to its contracts.
_PATHS: dict[type[Model], dict[type[Model], str]] = {
    Customer: {Customer: "pk", Contract: "contracts"},
    Contract: {Customer: "customer", Contract: "pk"},
    Invoice: {Customer: "customer", Contract: "contract"},
    Receivable: {Customer: "invoice__customer", Contract: "invoice__contract"},
}
_IDS: list[tuple[StrOrPromise, type[Model], str]] = [
    (_("customer ID"), Customer, "code"),
    (_("contract ID"), Contract, "code"),
    (_("invoice number"), Invoice, "number"),
]


@dataclass(frozen=True)
class Clue:
    """One reading of the text. `shown` is the field that tells a clerk what it matched."""

    label: StrOrPromise
    model: type[Model]
    condition: Q
    shown: str

    @property
    def rows(self) -> QuerySet[Any]:
        return self.model._default_manager.filter(self.condition)


@dataclass(frozen=True)
class Match:
    """A customer, and each reason for it as a label and a value."""

    customer: Customer
    reasons: list[tuple[StrOrPromise, str]]


class Search:
    """The readings of a text that find something. It raises `Refusal` for text that is not one short line.

    Nothing is found by a record that `may_view` denies, except by a customer's name and ID, which stand
    beside every contract.
    """

    def __init__(self, text: str, *, may_view: Callable[[type[Model]], bool]) -> None:
        line = unicodedata.normalize("NFKC", parse_text(text, max_length=LONGEST_SEARCH))
        self.text = _HONORIFIC.sub("", line.lstrip(f"{ANYWHERE} "))
        self._may_view = may_view
        self.clues = self._fruitful(_whole_ids(self.text))
        beginnings = [] if self.clues else self._fruitful(_beginnings(self.text))
        self.clues += self._fruitful(_details(self.text)) + beginnings
        self.looked_anywhere = line.startswith(ANYWHERE) or not self.clues
        if self.looked_anywhere:
            self.clues += self._fruitful(_parts(self.text, in_details=may_view(Customer)))

    def narrow(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        """Those of these customers or contracts that are found."""
        ids = [clue.rows.values(_PATHS[clue.model][rows.model]) for clue in self.clues]
        # A union, because neither database answers an OR of subqueries by index.
        return rows.filter(pk__in=ids[0].union(*ids[1:], all=True)) if ids else rows.none()

    def matches(self, limit: int) -> list[Match]:
        """Up to `limit` customers: by the surest reading first, and within it by kana."""
        reasons: dict[int, dict[int, tuple[StrOrPromise, str]]] = {}
        for rank, clue in enumerate(self.clues):
            for customer, value in _values_by_customer(clue, limit).items():
                reasons.setdefault(customer, {})[rank] = (clue.label, value)
        customers = Customer.objects.filter(pk__in=list(reasons)[:limit])
        ordered = sorted(customers, key=lambda each: (min(reasons[each.pk]), each.kana_key, each.code))
        return [Match(each, list(reasons[each.pk].values())) for each in ordered]

    def _fruitful(self, clues: Iterator[Clue]) -> list[Clue]:
        return [clue for clue in clues if self._may_use(clue) and clue.rows.exists()] if self.text else []

    def _may_use(self, clue: Clue) -> bool:
        return self._may_view(clue.model) or (clue.model is Customer and clue.shown in ("name", "code"))


def _values_by_customer(clue: Clue, limit: int) -> dict[int, str]:
    """By customer, what the clue matched. Of invoices, the latest is named."""
    rows = clue.rows.values_list(_PATHS[clue.model][Customer]).annotate(value=Max(clue.shown))
    return dict(rows.order_by("-value" if clue.model in (Invoice, Receivable) else "value")[:limit])


def _spellings(text: str) -> set[str]:
    return {text, plain(text), plain(text).upper()} - {""}


def _digits(text: str) -> str:
    """The digits of text that is a number in groups, such as a phone's or a supply point's."""
    return phone_key(plain(text)) if _PHONE.fullmatch(plain(text)) else ""


def _whole_ids(text: str) -> Iterator[Clue]:
    for label, model, field in _IDS:
        numbers = invoice_numbers_in(text) if model is Invoice else []
        yield Clue(label, model, Q(**{f"{field}__in": [*_spellings(text), *numbers]}), field)
    # Saying that it is not blank lets the database use the partial index.
    carried_over = Q(reference__in=_spellings(text)) & ~Q(reference="")
    yield Clue(_("number in the former system"), Invoice, carried_over, "reference")
    with suppress(Refusal):
        yield _by_supply_point(Q(supply_point__number=parse_supply_point(plain(text))))


def _details(text: str) -> Iterator[Clue]:
    typed = plain(text)
    if name_key(text):
        yield Clue(_("name"), Customer, starts_with("name_key", name_key(text)), "name")
        yield Clue(_("name in kana"), Customer, starts_with("kana_key", kana_key(text)), "name_kana")
    if digits := _digits(text):
        yield Clue(_("phone number"), Customer, Q(phone_key=digits), "phone")
    if postcode := _POSTCODE.fullmatch(typed):
        yield Clue(_("postcode"), Customer, Q(postcode="-".join(postcode.groups())), "postcode")
    if not typed.startswith("0"):
        with suppress(Refusal):
            yen = parse_int(typed, unit="円", minimum=-_LARGEST_AMOUNT, maximum=_LARGEST_AMOUNT)
            still_open = Q(outstanding=yen, outstanding__gt=0)
            yield Clue(_("Amount still to pay"), Receivable, still_open, "invoice__number")
            yield Clue(_("Amount billed"), Invoice, Q(amount_due=yen), "number")


def _beginnings(text: str) -> Iterator[Clue]:
    if not (typed := plain(text)):
        return
    yield Clue(_("e-mail address"), Customer, starts_with("email", typed), "email")
    # A short number is an amount. As the beginning of IDs, it would bury those who were billed it.
    if typed.isdigit() and len(typed) < 7 and not typed.startswith("0"):
        return
    for label, model, field in _IDS:
        begins = Q(*(starts_with(field, each) for each in _spellings(text)), _connector=Q.OR)
        yield Clue(label, model, begins, field)
    if len(digits := _digits(text)) >= 6:
        yield Clue(_("phone number"), Customer, starts_with("phone_key", digits), "phone")
        yield _by_supply_point(starts_with("supply_point__number", digits))


def _parts(text: str, *, in_details: bool) -> Iterator[Clue]:
    """Every word is somewhere in the customer's details, or the text is within a contract's."""
    words = Q(*(_has_word(word, in_details=in_details) for word in text.split()[:_MOST_WORDS]))
    yield Clue(_("Part of the name or details"), Customer, words, "name")
    yield Clue(_("contract ID"), Contract, Q(code__icontains=text), "code")
    yield Clue(_("place of use"), Contract, Q(site_address__contains=text), "site_address")
    if digits := _digits(text):
        yield _by_supply_point(Q(supply_point__number__contains=digits))


def _has_word(word: str, *, in_details: bool) -> Q:
    parts = {"name__icontains": word, "name_key__contains": name_key(word), "code__icontains": word}
    if in_details:
        parts |= {
            "kana_key__contains": kana_key(word),
            "phone_key__contains": _digits(word),
            "email__icontains": word,
            "address__contains": word,
        }
    return Q(*((lookup, part) for lookup, part in parts.items() if part), _connector=Q.OR)


def _by_supply_point(condition: Q) -> Clue:
    return Clue(_("supply point number"), Contract, condition, "supply_point__number")
