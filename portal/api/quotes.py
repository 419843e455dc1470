"""The API's price quotes, and the schema of a priced bill that invoices share."""

from typing import Any

from ninja import Router
from pydantic import BaseModel, Field

from billing.quotes.lines import LONGEST_LINE_BYTES, answer_request, read_json
from billing.rating.charges import CHARGES
from common.errors import Refusal
from portal.api.access import ApiRequest, Bearer
from portal.api.errors import ApiError
from portal.api.fields import Exact, MonthText
from portal.api.models import Scope
from tariffs.book import TariffBook

router = Router(tags=["Quotes"])

_BODY = {
    "schema": {"$ref": "#/components/schemas/QuoteRequest"},
    "example": {
        "id": "x",
        "plan": "nanaco-eco-b",
        "start": "2026-01-10",
        "end": "2026-02-10",
        "contract": {"amperes": 30},
        "usage": {"kwh": 260},
    },
}


class LineFactor(BaseModel):
    kind: str = Field(examples=["days"])
    value: Exact = Field(examples=["31"])
    per: int = Field(examples=[31])


class BillLine(BaseModel):
    """The amount is quantity × unit price × each factor's `value` ÷ `per`."""

    kind: str = Field(description=f"One of {', '.join(CHARGES)} and one_off.", examples=["basic"])
    code: str = Field(
        "", description="Of the plan's option or adjustment, on their lines only.", examples=["direct_debit"]
    )
    label: str = Field(examples=["基本料金"])
    quantity: Exact = Field(examples=["1"])
    unit: str = Field(description="kWh, kW, kVA or A; empty for a charge per contract.", examples=[""])
    unit_price: Exact = Field(examples=["858.00"])
    factors: list[LineFactor]
    amount: Exact = Field(examples=["858.00"])
    clause: str = Field(description="Where the plan's document states the rule.", examples=["4(1)"])


class Priced(BaseModel):
    bill_month: MonthText = Field(examples=["2026-02"])
    kwh: int = Field(examples=[260])
    total: int = Field(description="Yen, with tax and levy.", examples=[6968])
    tax: int = Field(description="The consumption tax within the total.", examples=[633])
    points: int = Field(examples=[26])


class Itemised(Priced):
    fuel_unit: Exact | None = Field(description="The fuel cost adjustment in yen/kWh.", examples=["0.77"])
    levy: int = Field(description="The renewable levy, which is not a line.", examples=[1034])
    lines: list[BillLine]


class Quote(Itemised):
    id: str | int | None = Field(description="As in the request.", examples=["x"])


@router.post(
    "/quotes",
    auth=Bearer(Scope.QUOTES, most_bytes=LONGEST_LINE_BYTES),
    response=Quote,
    exclude_unset=True,
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": _BODY}}},
)
def price_a_quote(request: ApiRequest) -> dict[str, Any]:
    """Prices one period and stores nothing. Numbers may be JSON numbers or strings, and are read exactly."""
    try:
        data = read_json(request.body)
    except Refusal as refusal:
        raise ApiError(400, refusal) from None
    return answer_request(TariffBook(), data)
