"""The price list and each plan's page, both with a simulator."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from billing.papers.documents import documents_of
from billing.signup.price_list import Estimate, ListedPlan, estimate, listed_plans
from billing.statements.wording import word_bill
from common.text import localised
from common.values import parse_int
from portal.customer.notices import Disclosures, disclosures_of
from portal.signup.fields import NUMERIC, size_choices, size_field, size_key, text_field
from portal.signup.gate import signup_page
from tariffs.book import TariffBook
from tariffs.terms import AREAS
from tariffs.wording import PRICE_SECTIONS, Section, describe_terms

MOST_KWH = 40_000
HEADLINE_SECTIONS = (*PRICE_SECTIONS, "calendar")


def _kwh_field(label: Any) -> forms.Field:
    return text_field(lambda text: parse_int(text, unit="kWh", minimum=0, maximum=MOST_KWH), label, NUMERIC)


class SimulatorForm(forms.Form):
    """An area, a size in any unit and a month's kWh, for all the plans at once."""

    def __init__(self, data: QueryDict | None, plans: list[ListedPlan]) -> None:
        super().__init__(data)
        areas = {each.terms.area: localised(AREAS[each.terms.area]) for each in plans}
        self.fields["area"] = forms.ChoiceField(
            label=_("Your area"), choices={"": _("Please choose"), **areas}
        )
        self.fields["size"] = forms.ChoiceField(
            label=_("Contract current, capacity or power"),
            help_text=_("It is on your meter-reading slip, such as 30 A."),
            choices=size_choices(plans),
            required=all(each.terms.size for each in plans),
        )
        if not self.fields["size"].required:
            self.fields["size"].help_text = _("Such as 30 A. Leave it if your meter-reading slip shows none.")
        self.fields["kwh"] = _kwh_field(_("Use in a month (kWh)"))


class PlanSimulatorForm(forms.Form):
    """A size and a month's kWh for one plan, by time band if it has them."""

    def __init__(self, data: QueryDict | None, listed: ListedPlan) -> None:
        super().__init__(data)
        if listed.terms.size:
            self.fields["size"] = size_field(listed)
        if listed.terms.energy and listed.terms.has_time_bands:
            for number, band in enumerate(listed.terms.energy.bands):
                label = gettext("{band}: use in a month (kWh)").format(
                    band=band.name and localised(band.name)
                )
                self.fields[f"kwh{number}"] = _kwh_field(label)
        else:
            self.fields["kwh"] = _kwh_field(_("Use in a month (kWh)"))

    @property
    def band_kwh(self) -> list[int]:
        return [self.cleaned_data[name] for name in self.fields if name != "size"]


@dataclass
class Card:
    """A plan as a page shows it. `asked` says that the simulator's figures fit it."""

    listed: ListedPlan
    asked: bool = False
    estimate: Estimate | None = None

    @property
    def area(self) -> str:
        return localised(AREAS[self.listed.terms.area])

    @property
    def prices(self) -> list[Section]:
        return [part for part in describe_terms(self.listed.terms) if part.key in HEADLINE_SECTIONS]

    @property
    def rules(self) -> list[Section]:
        return [part for part in describe_terms(self.listed.terms) if part.key not in HEADLINE_SECTIONS]

    @property
    def announced(self) -> list[tuple[Any, list[Section]]]:
        return [(version.effective_from, describe_terms(version.terms)) for version in self.listed.announced]

    @property
    def disclosures(self) -> Disclosures:
        return disclosures_of(self.listed.plan)

    def simulate(self, size: Decimal | None, band_kwh: list[int], book: TariffBook) -> None:
        self.asked = True
        self.estimate = estimate(
            self.listed, size=size, band_kwh=band_kwh, book=book, today=timezone.localdate()
        )


@require_safe
@signup_page
def price_list(request: HttpRequest) -> HttpResponse:
    book = TariffBook()
    plans = listed_plans(book, timezone.localdate())
    form = SimulatorForm(request.GET if "area" in request.GET else None, plans)
    cards = [Card(each) for each in plans]
    if form.is_valid():
        cards = [card for card in cards if card.listed.terms.area == form.cleaned_data["area"]]
        for card in cards:
            sizes = {size_key(card.listed, size): size for size in card.listed.sizes}
            size, terms = sizes.get(form.cleaned_data["size"]), card.listed.terms
            if (size or not terms.size) and not terms.has_time_bands:
                card.simulate(size, [form.cleaned_data["kwh"]], book)
        cards.sort(key=lambda card: (card.estimate is None, card.estimate and card.estimate.bill.total))
    return render(request, "signup/prices.html", {"form": form, "cards": cards})


@require_safe
@signup_page
def plan_page(request: HttpRequest, code: str) -> HttpResponse:
    book = TariffBook()
    listed = next((each for each in listed_plans(book, timezone.localdate()) if each.plan.code == code), None)
    if listed is None:
        raise Http404
    card, form = (
        Card(listed),
        PlanSimulatorForm(request.GET if request.GET.keys() & {"size", "kwh", "kwh0"} else None, listed),
    )
    if form.is_valid():
        card.simulate(form.cleaned_data.get("size"), form.band_kwh, book)
    worded = card.estimate and word_bill(card.estimate.bill)
    documents = documents_of(listed.plan.versions.filter(effective_from__gte=listed.version.effective_from))
    context = {"form": form, "card": card, "worded": worded, "documents": documents}
    return render(request, "signup/plan.html", context)
