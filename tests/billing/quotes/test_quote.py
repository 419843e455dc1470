import io
import json

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st

from billing.quotes.lines import answer_lines
from tests.support.factories import HV_RATES

pytestmark = pytest.mark.django_db

TYPICAL = {
    "id": "x",
    "plan": "nanaco-eco-b",
    "start": "2026-01-10",
    "end": "2026-02-10",
    "contract": {"amperes": 30},
    "usage": {"kwh": 260},
}
HV = {"plan": "milife-hv-business", "contract": {"rates": HV_RATES}}


def ask(line):
    (answer,) = answer_lines(io.BytesIO(line if isinstance(line, bytes) else json.dumps(line).encode()))
    return answer


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contract": {"amperes": 25}}, "contract.amperes: This plan has no 25 A contract"),
        ({"contract": {}}, "contract.amperes: This plan needs"),
        ({"contract": {"amperes": 30, "kw": 3}}, "contract.kw: This plan is not sized in kW"),
        ({"contract": {"amperes": True}}, "contract.amperes: “True” is not a number"),
        ({"contract": {"amperes": 30, "levy_relief": 0.5}}, "contract.levy_relief: Levy relief must be"),
        (
            {"contract": {"amperes": 30, "carbon_neutral": True}},
            "contract.carbon_neutral: This does not apply",
        ),
        ({"plan": "nanaco-eco-c", "contract": {"kva": 5}}, "contract.kva: This plan starts at 6 kVA"),
        ({"plan": "nanaco-eco-c", "contract": {"kva": 50}}, "contract.kva: This plan is for sizes under 50"),
        ({"plan": "greena-power", "contract": {"kw": 2.5}}, "contract.kw: The size must be a whole number"),
        ({"plan": "greena-night-a", "contract": {}}, "usage.half_hours: This plan has time bands"),
        ({"plan": "nope"}, "plan: There is no plan “nope”"),
        ({"usage": {"kwh": -1}}, "usage.kwh: It cannot be negative"),
        ({"usage": {"kwh": "NaN"}}, "usage.kwh: “NaN” is not a number"),
        ({"usage": {"kwh": "1e999"}}, "usage.kwh: A number may be at most"),
        ({"usage": {}}, "usage: Give either kwh or half_hours"),
        ({"usage": {"kWh": 260}}, "usage.kWh: There is no such key"),
        ({"usage": {"half_hours": [1] * 48}}, "usage.half_hours: The period has 1488 half-hours, but 48"),
        ({"usage": {"half_hours": [1, None]}}, "usage.half_hours.1: “None” is not a number"),
        ({"end": "2026-01-10"}, "end: The period must end after it starts"),
        ({"end": "2026-02-30"}, "end: “2026-02-30” is not a date"),
        ({"start": "2021-09-01", "end": "2021-10-01"}, "start: The plan nanaco-eco-b starts on 2021-09-02"),
        ({"metering_period": {"start": "2026-01-11", "end": "2026-02-10"}}, "metering_period: The metering"),
        ({"bill_month": "2026-04"}, "Bill month 2026-04 needs the fuel prices for 2025-11 to 2026-01"),
        (
            {"bill_month": "2040-01", "fuel_prices": {"crude": 1, "lng": 1, "coal": 1}},
            "There is no renewable",
        ),
        ({"fuel_prices": {"crude": 1, "lng": 1}}, "fuel_prices.coal: This key is required"),
        (
            HV | {"usage": {"kwh": 1, "peak_kw": 1}},
            "usage.power_factor: The period's power factor is missing",
        ),
        (
            HV | {"usage": {"kwh": 1, "power_factor": 90}},
            "usage.peak_kw: The period's peak demand is missing",
        ),
        (
            HV | {"usage": {"kwh": 1, "power_factor": 0.97}},
            "usage.power_factor: A power factor is a percentage",
        ),
        (
            HV | {"contract": {"rates": {"basic": 1}}},
            "contract.rates.summer: This plan needs the agreed price",
        ),
    ],
)
def test_a_bad_request_is_told_the_place_and_the_cause(changes, message):
    answer = ask(TYPICAL | changes)
    assert answer.keys() == {"id", "error"}
    assert answer["id"] == "x"
    assert answer["error"].startswith(f"line 1: {message}")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"{", "not valid JSON"),
        (b"\xff", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[]", "must be a JSON object"),
        (b'{"plan": "a", "plan": "b"}', "given twice"),
        (b" " * 2_500_000 + b"{}", "at most 1,000,000 bytes"),
    ],
    ids=range(6),
)
def test_a_line_that_is_no_request_gets_one_error(line, cause):
    assert cause in ask(line)["error"]


def test_numbers_are_read_exactly():
    line = json.dumps(TYPICAL).replace("260", "200.49999999999999999999").encode()
    assert ask(line)["kwh"] == 200
    half_hours = ["0.4999999999999999999999"] + [0] * 1487
    assert ask(TYPICAL | {"usage": {"half_hours": half_hours}})["kwh"] == 0


def test_the_command_answers_every_line_in_order_and_then_fails(tmp_path):
    requests = [TYPICAL | {"id": 1}, TYPICAL | {"id": "\ud800", "plan": "nope"}, TYPICAL | {"id": 3}]
    path = tmp_path / "requests.jsonl"
    path.write_text("\r\n\r\n".join(map(json.dumps, requests)), encoding="utf-8-sig")
    out = io.StringIO()
    with pytest.raises(CommandError, match="Requests refused: 1"):
        call_command("quote", path, stdout=out)
    answers = [json.loads(line) for line in out.getvalue().encode().splitlines()]
    assert [(each["id"], each.get("total")) for each in answers] == [(1, 6968), ("\ud800", None), (3, 6968)]


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kwh", "kw", "rates"]), inner)
    ),
    max_leaves=4,
)


@given(st.sampled_from([*TYPICAL, "bill_month", "fuel_prices", "metering_period"]), values)
def test_any_value_gets_an_answer_or_an_error(key, value):
    answer = ask(TYPICAL | {key: value})
    assert ("error" in answer) != ("total" in answer)
