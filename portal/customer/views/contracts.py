"""A login's contracts, each with its prices now and to come."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.http import require_safe

from billing.contracts.memberships import member_numbers_of
from billing.contracts.models import Conditions, Contract
from billing.contracts.options import held_spans, methods_of, offered
from billing.contracts.state import ContractState
from billing.invoicing.models import Invoice
from billing.papers.models import TariffDocument
from billing.papers.plan_words import procurement_text
from common.formats import quantity
from common.text import localised
from portal.accounts.ownership import Visitor, contracts_of, papers_of
from portal.customer.notices import disclosures_of
from tariffs.book import TariffBook
from tariffs.terms import Terms
from tariffs.wording import Section, charges_on_top, describe_agreed
from tariffs.wording.words import size_name

CONTRACTS_A_PAGE = 24
PRICE_SECTIONS = {"basic", "block", "energy", "market", "calendar"}


@dataclass(frozen=True)
class Stage:
    """What a contract is billed by, from `day` on."""

    day: date
    conditions: Conditions
    terms: Terms

    @property
    def size(self) -> str:
        size = self.conditions.contract_terms().size
        return "" if size is None else quantity(size, self.terms.size_symbol)

    @property
    def prices(self) -> list[Section]:
        return [section for section in self._sections if section.key in PRICE_SECTIONS]

    @property
    def rules(self) -> list[Section]:
        """The other terms. The procurement adjustment is apart, since its unit may have been revised."""
        others = (part for part in self._sections if part.key not in PRICE_SECTIONS)
        parts = (
            replace(part, rows=[row for row in part.rows if row.key != "procurement"]) for part in others
        )
        return [part for part in parts if part.rows]

    @property
    def procurement(self) -> str:
        return procurement_text(
            self.conditions, self.terms, max(self.day, timezone.localdate()), TariffBook()
        )

    @property
    def on_top(self) -> str:
        exempt = self.conditions.procurement_exempt
        return charges_on_top(self.terms.changed(procurement=None) if exempt else self.terms)

    @property
    def size_label(self) -> str:
        return size_name(self.terms.size_symbol)

    @cached_property
    def _sections(self) -> list[Section]:
        return describe_agreed(self.terms, self.conditions.contract_terms().rates)


@dataclass(frozen=True)
class ShownOption:
    """An option of the contract. It has a `start` only if that is still to come."""

    name: str
    price: str
    start: date | None = None
    last_day: date | None = None


def _options(contract: Contract, terms: Terms, today: date, book: TariffBook) -> Iterator[ShownOption]:
    """The options that follow how the contract is paid and sent, then those held today or later."""
    methods = methods_of(contract)
    following = {code: option for code, option in terms.options.items() if option.follows in methods}
    for option in following.values():
        yield ShownOption(localised(option.name), option.price_in_words())
    state = ContractState(contract, list(contract.conditions.all()), options=list(contract.options.all()))
    for code, name, start, end in held_spans(state, book):
        day = max(start, today)
        held = offered(state.conditions_on(day).plan_id, day, book).get(code)
        if held and day < (end or date.max) and code not in following:
            last_day = end - timedelta(1) if end else None
            yield ShownOption(
                localised(name), held.price_in_words(), start if start > today else None, last_day
            )


def stages_of(contract: Contract, today: date, book: TariffBook | None = None) -> list[Stage]:
    """The prices in force today (or nearest to it, without supply), then each change to come."""
    book, stages = book or TariffBook(), []
    for start, end, conditions in ContractState(contract, list(contract.conditions.all())).spans():
        versions = book.versions(conditions.plan_id)
        first = book.version_on(conditions.plan_id, max(start, versions[0].effective_from))
        later = [version for version in versions if first.effective_from < version.effective_from < end]
        stages.append(Stage(start, conditions, first.terms))
        stages += [Stage(version.effective_from, conditions, version.terms) for version in later]
    begun = sum(stage.day <= today for stage in stages)
    return stages[max(begun - 1, 0) :]


def _contracts(user: Visitor) -> QuerySet[Contract]:
    contracts = contracts_of(user).select_related("customer", "supply_point", "main_contract")
    return contracts.prefetch_related("conditions__plan").order_by(F("end").desc(nulls_first=True), "code")


@require_safe
@login_required
def contract_list(request: HttpRequest) -> HttpResponse:
    page = Paginator(_contracts(request.user), CONTRACTS_A_PAGE).get_page(request.GET.get("page"))
    if page.paginator.count == 1:
        return _contract_page(request, page[0], is_only=True)
    today = timezone.localdate()
    rows = [
        (each, ContractState(each, list(each.conditions.all())).conditions_on(today).plan) for each in page
    ]
    return render(request, "customer/contract_list.html", {"page": page, "rows": rows, "today": today})


@require_safe
@login_required
def contract_page(request: HttpRequest, contract_pk: int) -> HttpResponse:
    return _contract_page(request, get_object_or_404(_contracts(request.user), pk=contract_pk), is_only=False)


def _contract_page(request: HttpRequest, contract: Contract, *, is_only: bool) -> HttpResponse:
    today, book = timezone.localdate(), TariffBook()
    stage, *coming = stages_of(contract, today, book)
    bills = Invoice.objects.live().filter(contract=contract).order_by("-bill_month")
    cited = [each.terms.document for each in (stage, *coming)]
    context = {
        "contract": contract,
        # Where contract power follows demand, the latest bill has it.
        "last_bill": None if stage.size or not stage.terms.size else bills.first(),
        "papers": papers_of(request.user).filter(contract=contract).defer("contents"),
        "documents": TariffDocument.objects.filter(title__in=cited),
        "stage": stage,
        "coming": coming,
        "options": list(_options(contract, stage.terms, today, book)),
        "member_numbers": member_numbers_of(contract, book),
        "disclosures": disclosures_of(stage.conditions.plan),
        "today": today,
        "is_only": is_only,
    }
    return render(request, "customer/contract.html", context)
