"""A comparison of plans as its pages show it."""

from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext

from billing.contracts.options import methods_of, options_on
from billing.insights.comparison import Comparison, Option
from common.formats import quantity, yen
from common.text import Text
from portal.customer.bill_changes import signed
from tariffs.wording import PRICE_SECTIONS, Section, describe_agreed


@dataclass(frozen=True)
class MonthRow:
    month: date
    kwh: int
    current: int
    other: int

    @property
    def difference(self) -> str:
        return signed(self.other - self.current)


@dataclass(frozen=True)
class Offer:
    """One plan and size of a comparison, with the wording that pages show."""

    comparison: Comparison
    option: Option

    @property
    def key(self) -> dict[str, str]:
        return {"plan": self.option.plan.code, "size": str(self.option.size or "")}

    @property
    def url(self) -> str:
        path = reverse("plan_option", args=[self.comparison.conditions.contract_id])
        return f"{path}?{urlencode(self.key)}"

    @property
    def is_current(self) -> bool:
        return self.option is self.comparison.current

    @property
    def size(self) -> str:
        if not self.option.unit:
            return ""
        size = self.option.size
        return gettext("Power set by demand") if size is None else quantity(size, self.option.unit)

    @property
    def saving(self) -> int | None:
        return self.comparison.saving(self.option)

    @property
    def is_smaller(self) -> bool:
        return self.comparison.is_smaller(self.option)

    @property
    def saves_safely(self) -> bool:
        return (self.saving or 0) > 0 and not self.option.risk

    @property
    def difference(self) -> str:
        return "" if self.saving is None else signed(-self.saving)

    @property
    def verdict(self) -> str:
        if not (saving := self.saving):
            return "" if saving is None else gettext("The same cost")
        words = gettext("{amount} less") if saving > 0 else gettext("{amount} more")
        return words.format(amount=yen(abs(saving)))

    @property
    def locked_until(self) -> date | None:
        return self.comparison.locked_until(self.option)

    @property
    def prices(self) -> list[Section]:
        described = describe_agreed(self.option.terms, self.comparison.conditions.contract_terms().rates)
        return [section for section in described if section.key in PRICE_SECTIONS]

    @property
    def options_lost(self) -> list[Text]:
        """The names of the options that count on the contract's bills, and would not on this plan."""
        contract = self.comparison.conditions.contract
        held, methods = options_on(contract, self.comparison.day), methods_of(contract)
        now, then = (
            {code: each for code, each in option.terms.options.items() if each.counts(code, held, methods)}
            for option in (self.comparison.current, self.option)
        )
        return [each.name for code, each in now.items() if code not in then]

    @property
    def months(self) -> list[MonthRow]:
        if self.saving is None:
            return []
        pairs = zip(self.comparison.current.bills, self.option.bills, strict=True)
        return [MonthRow(now.bill_month, now.kwh, now.total, other.total) for now, other in pairs]


def offers_of(comparison: Comparison) -> list[Offer]:
    return [Offer(comparison, option) for option in comparison.options]


def overview(comparison: Comparison) -> dict[str, object]:
    """The plans page's context. Breakers that would trip, and distant sizes, are listed apart."""
    offers, best = offers_of(comparison), comparison.best
    listed, tripping, further = [], [], []
    for offer in offers:
        option = offer.option
        if option.risk == "trips":
            tripping.append(offer)
        elif (option.shortlisted and not comparison.is_long_shot(option)) or option is best:
            listed.append(offer)
        else:
            further.append(offer)
    return {
        "current": Offer(comparison, comparison.current),
        "best": best and Offer(comparison, best),
        "doubtful_saving": any((offer.saving or 0) > 0 and offer.option.risk != "trips" for offer in offers),
        "is_alone": len(offers) == 1,
        "listed": listed,
        "tripping": tripping,
        "further": further,
    }
