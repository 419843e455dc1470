"""What an announced change of prices would have done to a customer's own bills."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

from django.db.models import F, QuerySet, Window
from django.db.models.functions import RowNumber
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.contracts.options import methods_of, options_on
from billing.invoicing.models import Invoice
from billing.invoicing.pricing.repricing import with_parts
from billing.notices.audience import conditions_since
from billing.notices.models import Notice
from billing.rating.engine import rate
from billing.rating.inputs import Request
from billing.rating.measure import measured_alike
from common.errors import Refusal
from common.formats import long_month, number, signed_yen, yen
from tariffs.book import TariffBook
from tariffs.models import PlanVersion

MOST_MAILED = 10


@dataclass(frozen=True)
class PriceEffect:
    """A contract's latest invoices, earliest first, and their total in yen at the old and the new prices."""

    contract: Contract
    invoices: list[Invoice]
    before: int
    after: int

    @property
    def difference(self) -> int:
        return self.after - self.before

    @property
    def kwh(self) -> int:
        return sum(invoice.kwh for invoice in self.invoices)


def price_effects(notice: Notice, contracts: QuerySet[Contract], *, bills: int) -> list[PriceEffect]:
    """Price each contract's last `bills` invoices on the terms before and after a notice, without one-offs.

    They count the options that it will hold, and the way that it now pays and gets its bills.
    Only a change of a plan's prices has any. An invoice is left out if it was on another plan or in other
    time bands, or if either version cannot price it.
    """
    if notice.kind != Notice.Kind.PRICE_CHANGE or (plan := notice.plans.first()) is None:
        return []
    book = TariffBook()
    versions = book.versions(plan.pk)
    pair = next((each for each in pairwise(versions) if each[1].effective_from == notice.effective_on), None)
    if pair is None:
        return []
    both = [version.terms for version in pair]
    usable = {each.pk for each in versions if all(measured_alike(each.terms, terms) for terms in both)}
    staying = conditions_since(notice.effective_on).filter(plan=plan, contract__in=contracts)
    effects = []
    latest, has_options = _latest(staying.values("contract"), bills), any(terms.options for terms in both)
    if has_options:
        latest = latest.select_related("contract__customer")
        latest = latest.prefetch_related("contract__options", "contract__conditions")
    for contract, invoices in groupby(latest, lambda each: each.contract):
        requests = {
            each: each.request for each in invoices if {part.version for part in each.request.parts} <= usable
        }
        if has_options:
            held, methods = options_on(contract, notice.effective_on, book), methods_of(contract)
            requests = {
                each: replace(request, options=held, methods=methods) for each, request in requests.items()
            }
        priced = {
            each: totals for each, request in requests.items() if (totals := _totals(book, request, pair))
        }
        if priced:
            effects.append(PriceEffect(contract, list(priced), *map(sum, zip(*priced.values(), strict=True))))
    return effects


def word_effects(effects: Sequence[PriceEffect]) -> str:
    """The paragraph of a mail that gives the effect on each contract's latest bill."""
    line = _("{site} ({month}, {kwh} kWh): {before} → {after} ({difference})")
    lines = [
        line.format(
            site=effect.contract.site_name,
            month=long_month(effect.invoices[-1].bill_month),
            kwh=number(effect.kwh),
            before=yen(effect.before),
            after=yen(effect.after),
            difference=signed_yen(effect.difference),
        )
        for effect in effects[:MOST_MAILED]
    ]
    more = [_("Your other contracts are in the portal.")] if len(effects) > MOST_MAILED else []
    return "\n".join([_("■ Your latest bill at the old and the new prices (an estimate)"), *lines, *more])


def _latest(contracts: QuerySet[Any, Any], count: int) -> QuerySet[Invoice]:
    age = Window(RowNumber(), partition_by=F("contract"), order_by="-bill_month")
    latest = Invoice.objects.live().filter(contract__in=contracts).annotate(age=age).filter(age__lte=count)
    invoices = Invoice.objects.filter(pk__in=latest.values("pk")).defer("heading_json", "bill_json")
    return invoices.select_related("contract").order_by("contract__code", "bill_month")


def _totals(book: TariffBook, request: Request, versions: Sequence[PlanVersion]) -> list[int]:
    moved = [[replace(part, version=version.pk) for part in request.parts] for version in versions]
    try:
        return [rate(with_parts(book, request, parts), book.terms).total for parts in moved]
    except Refusal:
        return []
