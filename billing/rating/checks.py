"""Whether a contract's size and prices make sense on its plan."""

from collections.abc import Mapping
from decimal import Decimal

from billing.rating.inputs import ContractTerms
from common.errors import Refusal, excerpt
from tariffs.terms import Terms
from tariffs.terms.options import CARBON_NEUTRAL_RATE
from tariffs.terms.size import UNIT_SYMBOLS

LARGEST_SIZE = 1_000_000
LARGEST_RATE = 1_000_000
RATE_STEP = Decimal("0.0001")
RELIEF_RATIOS = (Decimal("0.8"), Decimal("0.4"), Decimal("0.2"))


def size_in_plan_unit(terms: Terms, sizes: Mapping[str, Decimal | int | None]) -> Decimal | None:
    """Pick the size in the plan's unit out of `amperes`, `kva` and `kw`, refusing any other that is given."""
    for unit, size in sizes.items():
        if size is not None and UNIT_SYMBOLS[unit] != terms.size_symbol:
            raise Refusal("This plan is not sized in {unit}.", field=unit, unit=UNIT_SYMBOLS[unit])
    size = sizes.get(terms.size.unit) if terms.size else None
    if size is None:
        return None
    return Decimal(int(size)) if size == int(size) else Decimal(size).normalize()


def check_contract(terms: Terms, contract: ContractTerms) -> None:
    """Refuse a contract that the plan cannot price. A rate's field is `rate_` and its name."""
    _check_size(terms, contract.size)
    _check_rates(terms, contract)
    if terms.basic and terms.is_reserve and contract.reserve not in terms.basic.reserve_shares:
        kinds = ", ".join(terms.basic.reserve_shares)
        raise Refusal("This plan needs the kind of reserve: one of {kinds}.", field="reserve", kinds=kinds)
    if terms.has_fixed_power_factor and not 1 <= (contract.power_factor or 0) <= 100:
        raise Refusal(
            "This plan needs the contract's power factor, from 1 to 100.", field="fixed_power_factor"
        )
    if not (
        contract.reserve or contract.procurement_exempt or contract.carbon_neutral or contract.power_factor
    ):
        return
    for name, given, offered in (
        ("fixed_power_factor", contract.power_factor, terms.has_fixed_power_factor),
        ("reserve", contract.reserve, terms.is_reserve),
        ("procurement_exempt", contract.procurement_exempt, terms.procurement),
        ("carbon_neutral", contract.carbon_neutral, terms.carbon_neutral),
    ):
        if given and not offered:
            raise Refusal("This does not apply to the plan.", field=name)


def check_size_limits(terms: Terms, size: Decimal | None) -> None:
    """Refuse a size outside the plan's range. Staff can record an exception to this."""
    rule, symbol = terms.size, terms.size_symbol
    if rule is None:
        return
    if size is not None and rule.at_least is not None and size < rule.at_least:
        raise Refusal(
            "This plan starts at {limit} {unit}.", field=rule.unit, limit=rule.at_least, unit=symbol
        )
    if size is not None and rule.under is not None and size >= rule.under:
        raise Refusal(
            "This plan is for sizes under {limit} {unit}.", field=rule.unit, limit=rule.under, unit=symbol
        )


def check_relief(terms: Terms, ratio: Decimal, share: Decimal = Decimal(1)) -> None:
    """Refuse a levy relief whose ratio or certified share is not allowed."""
    if ratio not in RELIEF_RATIOS:
        raise Refusal("Levy relief must be 0.8, 0.4 or 0.2.", field="levy_relief")
    if not 0 < share <= 1 or share != share.quantize(RATE_STEP):
        raise Refusal(
            "The certified share must be above 0 and at most 1, with up to four decimals.",
            field="levy_relief_share",
        )
    if share != 1 and terms.voltage == "low":
        raise Refusal("A certified share applies only to high voltage.", field="levy_relief_share")


def _check_size(terms: Terms, size: Decimal | None) -> None:
    rule, symbol = terms.size, terms.size_symbol
    if rule is None:
        if size is not None:
            raise Refusal("Contracts on this plan have no size.", field="size")
    elif size is None:
        if rule.basis == "agreed":
            raise Refusal("This plan needs the contract's size in {unit}.", field=rule.unit, unit=symbol)
    elif rule.basis == "demand":
        raise Refusal("On this plan contract power follows demand, so it cannot be set.", field=rule.unit)
    elif terms.basic and terms.basic.table:
        if size not in terms.basic.table:
            raise Refusal(
                "This plan has no {size} {unit} contract. Its sizes are {sizes}.",
                field=rule.unit,
                size=excerpt(size),
                unit=symbol,
                sizes=", ".join(map(str, sorted(terms.basic.table))),
            )
    elif not (rule.allows_half and size == Decimal("0.5")) and not (
        1 <= size <= LARGEST_SIZE and size % 1 == 0
    ):
        raise Refusal(
            "The size must be a whole number of {unit} from 1 to {limit:,}.",
            field=rule.unit,
            unit=symbol,
            limit=LARGEST_SIZE,
        )


def _check_rates(terms: Terms, contract: ContractTerms) -> None:
    for name, price in contract.rates.items():
        field = f"rate_{name}"
        if name == CARBON_NEUTRAL_RATE and terms.carbon_neutral:
            if not contract.carbon_neutral:
                raise Refusal("This price applies only to a carbon-neutral contract.", field=field)
        elif name not in terms.rate_names:
            raise Refusal("This plan has no agreed price “{name}”.", field=field, name=excerpt(name))
        if not 0 <= price <= LARGEST_RATE or price != price.quantize(RATE_STEP):
            raise Refusal(
                "A price must be from 0 to {limit:,} yen, with up to four decimals.",
                field=field,
                limit=LARGEST_RATE,
            )
    for name in terms.rate_names:
        if name not in contract.rates:
            raise Refusal("This plan needs the agreed price “{name}”.", field=f"rate_{name}", name=name)
