"""What a customer can ask to change, and how a request is applied to the contract."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal

from billing.contracts import eligibility
from billing.contracts.audit import Audit
from billing.contracts.changes import carry_over
from billing.contracts.models import FORWARDING_FIELDS, Conditions, Contract
from billing.contracts.plan_selection import PlanSelection
from billing.contracts.sizing import size_field
from billing.contracts.state import ContractState, terms_for
from billing.invoicing.calendars import calendar_of
from billing.notices.models import CustomerRequest
from billing.rating.checks import check_contract
from billing.workflows.lifecycle.conditions import change_contract
from billing.workflows.lifecycle.moves import move_out
from common.errors import Refusal
from common.text import Text
from tariffs.book import TariffBook
from tariffs.models import Plan
from tariffs.terms import Terms

Kind = CustomerRequest.Kind


@dataclass(frozen=True, kw_only=True)
class ChangeRequestInput:
    """What a customer asks for: another plan, another size or the end of the contract.

    `size` is in the plan's unit. Without one, a new plan with the same unit keeps the size.
    """

    kind: str
    wished_on: date
    plan: Plan | None = None
    size: Decimal | None = None
    forwarding_postcode: str = ""
    forwarding_address: str = ""
    forwarding_phone: str = ""


def plans_on_offer(contract: Contract, day: date) -> list[tuple[Plan, Terms]]:
    """The other open plans that the customer could have there, without agreeing new prices."""
    book, current = TariffBook(), _conditions_before(contract, day)
    had, offers = terms_for(current, book), []
    waived = set(contract.exceptions.values_list("rule", flat=True))
    for plan in Plan.objects.filter(withdrawn_from=None).exclude(pk=current.plan_id):
        if not any(version.effective_from <= day for version in book.versions(plan.pk)):
            continue
        terms = book.version_on(plan.pk, day).terms
        barred = eligibility.breaches(contract, Conditions(), terms).keys() - waived
        if terms.has_fixed_power_factor and not current.power_factor:
            continue  # Staff must first work it out from the equipment.
        if _serves_the_same_need(terms, had) and not barred and set(terms.rate_names) <= current.rates.keys():
            offers.append((plan, terms))
    return offers


def _serves_the_same_need(offered: Terms, had: Terms) -> bool:
    """Whether two plans are for the same voltage, kind of supply and load (lighting or power)."""
    purposes = {
        (terms.voltage, terms.is_reserve, terms.has_maintenance_prices, terms.eligibility.term_under_a_year)
        for terms in (offered, had)
    }
    loads = {offered.eligibility.load, had.eligibility.load} - {"any"}
    return len(purposes) == 1 and len(loads) <= 1


def suggested_day(contract: Contract, *, kind: str, by: date, today: date) -> date:
    """The date to offer a customer who wants to avoid a change that takes effect on `by`.

    For a new plan or size, that is the last reading day up to `by`, if it is still to come.
    """
    if kind == Kind.MOVE_OUT:
        return by
    calendar = calendar_of(contract)
    reading = calendar.metering_period(calendar.bill_month_of(by)).start
    return reading if reading > max(today, contract.start) else by


def planned_day(request: CustomerRequest) -> date:
    """The day on which a request would take effect.

    A change waits for a reading day, unless that would outlast the plan or bring in a refused price.
    """
    day, contract = request.wished_on, request.contract
    if request.kind == Kind.MOVE_OUT:
        return day
    if day <= contract.start:
        return contract.start
    limits = [calendar_of(contract).reading_after(day - timedelta(1))]
    if request.kind == Kind.PLAN:
        if withdrawn := _conditions_before(contract, day).plan.withdrawn_from:
            limits.append(max(withdrawn, day))
        if request.notice and request.notice.effective_on >= day:
            limits.append(request.notice.effective_on)
    return min(limits)


def to_confirm(request: CustomerRequest) -> tuple[Text, ...]:
    """The conditions of entry to the requested plan that only staff can check."""
    if not request.plan:
        return ()
    return terms_for(
        Conditions(plan=request.plan, effective_from=request.wished_on), TariffBook()
    ).eligibility.confirm


def carry_out(
    *, request: CustomerRequest, day: date, act: Audit, confirmed: Collection[Text], exception: str = ""
) -> None:
    """Apply a request to its contract from `day`, as a move-out or a change of conditions."""
    contract = Contract.objects.get(pk=request.contract_id)
    if contract.end and day >= contract.end:
        raise Refusal("The contract already ends on {day}.", field="effective_from", day=contract.end)
    withdrawn = _conditions_before(contract, day).plan.withdrawn_from
    if withdrawn and day > withdrawn:
        raise Refusal("This plan is withdrawn from {day}.", field="effective_from", day=withdrawn)
    if request.kind == Kind.MOVE_OUT:
        forwarding = {name: getattr(request, name) for name in FORWARDING_FIELDS}
        move_out(
            contract=contract, end=day, act=act, exception=exception, forwarding=forwarding, confirm=False
        )
    else:
        choice = PlanSelection(
            conditions=_new_conditions(request, day), confirmed=confirmed, exception=exception
        )
        change_contract(contract=contract, choice=choice, act=act, effective_from=day, inside_period=True)


def size_unit(request: CustomerRequest) -> str:
    """The symbol of the unit that the requested size is in, such as kVA."""
    return terms_for(_new_conditions(request, planned_day(request)), TariffBook()).size_symbol


def _conditions_before(contract: Contract, day: date) -> Conditions:
    return _conditions_on(contract, day - timedelta(1))


def _conditions_on(contract: Contract, day: date) -> Conditions:
    return ContractState(contract, list(contract.conditions.select_related("plan"))).conditions_on(day)


def _new_conditions(request: CustomerRequest, day: date) -> Conditions:
    """The present conditions, as far as they carry over to the plan and size asked for."""
    current = _conditions_on(request.contract, day)
    plan = request.plan or current.plan
    terms = terms_for(Conditions(plan=plan, effective_from=day), TariffBook())
    new = carry_over(current, terms)
    # The kind of reserve always stays, so a reserve that asks for an ordinary plan is refused for it.
    new.plan, new.effective_from, new.reserve = plan, day, current.reserve
    if request.size is not None:
        # Judged before it is stored, as a whole-number column would drop a fraction.
        check_contract(terms, replace(new.contract_terms(), size=request.size.normalize() + 0))
        setattr(new, size_field(terms), request.size)
    return new
