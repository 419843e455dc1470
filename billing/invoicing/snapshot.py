"""The JSON in which an invoice keeps its header, inputs and result.

Stored text is never rewritten, and reading it never uses a default of today's classes. Format 1, which has
no mark, left out every value that equalled its default. Later formats are marked and hold every field.

To add a field to any class in these documents, raise `FORMAT`, and give `LEFT_OUT` the value that describes
the invoices issued before it. No field is ever renamed.
"""

from dataclasses import dataclass, is_dataclass
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Annotated, Any, Literal, TypeVar, get_args, get_type_hints

from pydantic import BeforeValidator, TypeAdapter

from billing.metering.estimates.workings import AgreedUsage, ByDays, ByErrorRate, Days
from billing.rating.inputs import BandUsage, ContractTerms, OneOff, Part, Relief, Request, SpotUse, Usage
from billing.rating.results import (
    Adjustment,
    Bill,
    Factor,
    FormulaWorking,
    Levy,
    Line,
    PointsBasis,
    PricedPart,
)
from common.text import Text
from tariffs.index_values import ImportPrices, Indices

UsageSource = Literal["half_hours", "total", "agreed", "none"]


@dataclass(frozen=True, slots=True)
class IssuerDetails:
    """A copy of the `Issuer` as it was on the day of issue."""

    name: str
    registration_number: str
    address: str = ""
    phone: str = ""
    email: str = ""
    payment_instructions: str = ""


@dataclass(frozen=True, slots=True)
class Wheeling:
    """The average wheeling charge and two parts of it, each in yen per kWh."""

    unit: Decimal
    compensation: Decimal
    decommissioning: Decimal


@dataclass(slots=True, kw_only=True)
class Particulars:
    """What a bill states beside its sums. What was not known on the day of issue is None or empty."""

    retail_number: str
    read_on: date | None
    next_reading: date | None
    next_fuel_unit: Decimal | None
    grid_company: str
    outage_phone: str
    interest_rate: Decimal
    grace_days: int
    wheeling: Wheeling | None


@dataclass(slots=True)
class InvoiceHeader:
    """Who an invoice is from and to, and what it is about, as of the day of issue.

    Without an `issuer` the invoice is a sample. Card and account numbers keep only their last digits.
    """

    issuer: IssuerDetails | None
    customer_id: str
    name: str
    address: str
    is_company: bool
    contract_id: str
    supply_point: str
    site_address: str
    usage_source: UsageSource
    is_final: bool = False
    # Yen of the amount due that the customer's credit, or payments on a corrected invoice, already cover.
    prepaid: int = 0
    # Yen that were written off as bad debt on the invoice that this one corrects, and are not asked for.
    written_off: int = 0
    nanaco_ending: str = ""
    debit_account_ending: str = ""
    reserve: str = ""
    main_contract_id: str = ""
    certificate: str = ""
    certificate_origin: str = ""
    agreed_usage: AgreedUsage | None = None
    particulars: Particulars | None = None


T = TypeVar("T")

FORMAT = 4
_MARK = f'{{"format":{FORMAT},'

# What a field means where an earlier format has no value for it, as JSON. These never change.
LEFT_OUT: dict[type, dict[str, Any]] = {
    Text: {"en": ""},
    InvoiceHeader: {
        "is_final": False,
        "prepaid": 0,
        "written_off": 0,
        "nanaco_ending": "",
        "debit_account_ending": "",
        "reserve": "",
        "main_contract_id": "",
        "certificate": "",
        "certificate_origin": "",
        "agreed_usage": None,
        "particulars": None,
    },
    Particulars: {
        "retail_number": "",
        "read_on": None,
        "next_reading": None,
        "next_fuel_unit": None,
        "grid_company": "",
        "outage_phone": "",
        "interest_rate": "0",
        "grace_days": 0,
        "wheeling": None,
    },
    Wheeling: {"unit": "0", "compensation": "0", "decommissioning": "0"},
    IssuerDetails: {"address": "", "phone": "", "email": "", "payment_instructions": ""},
    AgreedUsage: {"bands": [], "peak_kw": None, "power_factor": None},
    ByDays: {"start": None, "end": None},
    ByErrorRate: {"raised_on": None},
    Days: {"size": None, "unit": ""},
    Request: {
        "power_factor": None,
        "maintenance": False,
        "relief": None,
        "one_offs": [],
        "credit_keeps_tax": False,
        "options": [],
        "methods": [],
    },
    Part: {"previous_peak_kw": None, "agreed_floor_kw": None, "figures": {}},
    ContractTerms: {
        "size": None,
        "rates": {},
        "reserve": "",
        "procurement_exempt": False,
        "carbon_neutral": False,
        "power_factor": None,
    },
    Usage: {"peak_kw": None, "exactly_zero": False, "spot": None},
    BandUsage: {"summer_kwh": 0, "season_kwh": []},
    Indices: {
        "fuel_prices": None,
        "levy_unit": None,
        "tax_percent": None,
        "support": None,
        "procurement_unit": None,
        "published_fuel_units": {},
    },
    ImportPrices: {"is_sample": False},
    SpotUse: {"prices": [], "energy": [], "scale": 1000},
    PointsBasis: {"scheme": None, "base": "net", "amount": 0, "points_per_step": 1},
    Relief: {"share": "1"},
    OneOff: {"taxable": True, "concerns": None},
    Bill: {"points": 0, "yen_per_point": None, "minimum_charge": None, "apart": [], "points_basis": None},
    PricedPart: {
        "island": None,
        "share": None,
        "follows_demand": False,
        "peak_kw": None,
        "previous_peak_kw": None,
        "agreed_floor_kw": None,
        "power_factor": None,
        "carbon_neutral": False,
        "block_kwh": 0,
    },
    Adjustment: {"formula": None, "includes_government_discount": False, "block": None},
    FormulaWorking: {"is_sample": False, "block_rate": None},
    Factor: {"per": 1},
    Line: {
        "clause": "",
        "factors": [],
        "part": 0,
        "above": None,
        "up_to": None,
        "first_block": None,
        "concerns": None,
        "code": "",
        "working": None,
    },
    Levy: {"relief": None},
}

_WORDING: dict[str, Any] = {
    "parts": {"__all__": {"plan_name"}},
    "lines": {"__all__": {"label", "clause"}},
    "apart": {"__all__": {"label"}},
}


def write(document: InvoiceHeader | Request | Bill) -> str:
    """The text to store: every field, after the mark of the format."""
    return _MARK + _WHOLE[type(document)].dump_json(document).decode().removeprefix("{")


def read_header(text: str) -> InvoiceHeader:
    return _read(text, InvoiceHeader, HEADER)


def read_request(text: str) -> Request:
    return _read(text, Request, REQUEST)


def read_bill(text: str) -> Bill:
    return _read(text, Bill, BILL)


def same_figures(one: Bill, other: Bill) -> bool:
    """Whether two bills agree in every figure and all their working, whatever their wording."""
    figures = partial(_WHOLE[Bill].dump_python, exclude=_WORDING)
    return one == other or figures(one) == figures(other)


def _read(text: str, kind: type[T], any_format: TypeAdapter[T]) -> T:
    """Parse stored text. Raises pydantic's `ValidationError` if it is damaged or of an unknown format."""
    adapter: TypeAdapter[T] = _WHOLE[kind] if text.startswith(_MARK) else any_format
    return adapter.validate_json(text)


def _upgraded(kind: type, document: Any) -> Any:
    if isinstance(document, dict) and document.get("format", 1) not in range(1, FORMAT + 1):
        raise ValueError("A later release wrote this document.")
    return _filled(document, (kind,))


def _filled(value: Any, kinds: tuple[type, ...]) -> Any:
    """Parsed JSON of one of these classes, or a list of such, with all that it left out put back."""
    if isinstance(value, list):
        return [_filled(item, kinds) for item in value]
    if isinstance(value, dict):
        for kind in kinds:
            whole, fields = LEFT_OUT.get(kind, {}) | value, classes_by_field(kind)
            if whole.keys() >= fields.keys():
                return {name: _filled(whole[name], of) if of else whole[name] for name, of in fields.items()}
        raise ValueError(f"A field of {kinds[0].__name__} is missing.")
    return value


@cache
def classes_by_field(kind: type) -> dict[str, tuple[type, ...]]:
    """Each field of a class, with the dataclasses that it can hold."""
    return {name: _classes_in(hint) for name, hint in get_type_hints(kind).items()}


def _classes_in(hint: Any) -> tuple[type, ...]:
    if isinstance(hint, type) and is_dataclass(hint):
        return (hint,)
    return tuple(kind for argument in get_args(hint) for kind in _classes_in(argument))


_WHOLE: dict[type, TypeAdapter[Any]] = {kind: TypeAdapter(kind) for kind in (InvoiceHeader, Request, Bill)}
# These read any format, but more slowly than `_WHOLE` reads today's.
HEADER = TypeAdapter[InvoiceHeader](
    Annotated[InvoiceHeader, BeforeValidator(partial(_upgraded, InvoiceHeader))]
)
REQUEST = TypeAdapter[Request](Annotated[Request, BeforeValidator(partial(_upgraded, Request))])
BILL = TypeAdapter[Bill](Annotated[Bill, BeforeValidator(partial(_upgraded, Bill))])
