"""What the papers say, in the active language: the plan's data and the retailer's own texts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.contracts.models import Conditions, Contract
from billing.invoicing.models import Issuer
from billing.papers.models import RetailerTexts, area_choices
from billing.papers.plan_words import Fact, PlanWords
from billing.papers.texts import complete_texts, label_of
from common.formats import long_date, supply_point


@dataclass(frozen=True, kw_only=True)
class Offer:
    """The supply that a paper describes. `conditions` need not be saved, and `payment` is in Japanese."""

    conditions: Conditions
    area: str
    start: date
    name: str
    site_address: str
    payment: str
    # For a switch whose reading day is not known yet: supply starts on the first one from `start`.
    awaits_reading: bool = False


@dataclass(frozen=True)
class Section:
    """Labels and texts under a title. What most affects the decision is `framed`, in larger type."""

    title: str
    rows: list[Fact]
    framed: bool = False


def before_contract(offer: Offer) -> list[Section]:
    """The sections of the paper that is due before a contract. Raises `Refusal` while texts are missing."""
    start = long_date(offer.start)
    if offer.awaits_reading:
        start = _("The first meter-reading day once the switch is arranged, {day} at the earliest").format(
            day=start
        )
    return _sections(offer, [(_("Planned start of supply"), start)], applying=True)


def after_contract(
    offer: Offer, *, contract: Contract, contracted_on: date, changes: Sequence[str] = ()
) -> list[Section]:
    """The sections of the paper that is due after a contract or, with `changes`, after a change to it."""
    facts = [
        (_("What changes"), "\n".join(changes)),
        (_("Date of the change") if changes else _("Date of the contract"), long_date(contracted_on)),
        (_("These terms apply from"), long_date(offer.start) if offer.start != contract.start else ""),
        (_("Start of supply"), long_date(contract.start)),
        (pgettext("portal", "Contract ID"), contract.code),
        (pgettext("portal", "Supply point number"), supply_point(contract.supply_point.number)),
    ]
    return _sections(offer, facts, applying=False)


def _sections(offer: Offer, facts: list[Fact], *, applying: bool) -> list[Section]:
    issuer, texts = complete_texts()
    plan = PlanWords(offer.conditions, offer.start)

    def own(*names: str) -> list[Fact]:
        return [(label_of(name), getattr(texts, name)) for name in names]

    supply = [
        *facts,
        (_("Contract holder"), offer.name),
        (pgettext("portal", "Place of use"), offer.site_address),
        (_("Supply area"), area_choices()[offer.area]),
        *plan.choice(),
        (pgettext("paper", "Payment method"), offer.payment),
    ]
    leaving = own("how_to_cancel", "cancel_limits", "cancel_conditions", "termination")
    sections = [
        Section(pgettext("paper", "The contract"), supply, framed=True),
        Section(_("Prices, with consumption tax"), plan.prices(), framed=True),
        *(Section(title, rows, framed=True) for title, rows in plan.coming_prices()),
        Section(_("Prices can rise and fall"), plan.risks(), framed=True),
        Section(_("Term and cancellation"), own("term", "penalties", "cooling_off"), framed=True),
        Section(_("The retailer"), [*_retailer(issuer, texts), *own("intermediary")]),
        Section(pgettext("paper", "Applying"), own("how_to_apply") if applying else []),
        Section(_("How the bill is worked out"), [plan.sum(), *own("metering", "payment")]),
        *(Section(title, rows) for title, rows in plan.rules()),
        Section(_("Other costs and discounts"), own("works", "other_charges", "limited_discounts")),
        Section(_("Supply and use"), own("voltage", "wheeling_duties", "usage_limits")),
        Section(_("Renewing, changing and ending the contract"), [*own("renewal"), *leaving]),
        Section(_("Where the power comes from"), [*plan.sources(), *own("power_source")]),
        Section(pgettext("paper", "Other matters"), own("other_terms")),
    ]
    return [
        Section(section.title, rows, section.framed)
        for section in sections
        if (rows := [(label, text) for label, text in section.rows if text])
    ]


def _retailer(issuer: Issuer, texts: RetailerTexts) -> list[Fact]:
    return [
        (pgettext("paper", "Name"), issuer.name),
        (label_of("retail_number"), texts.retail_number),
        (pgettext("paper", "Address"), issuer.address),
        (_("Enquiries and complaints"), "\n".join(filter(None, [issuer.phone, issuer.email]))),
        (label_of("contact_hours"), texts.contact_hours),
    ]
