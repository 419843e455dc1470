import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from billing.metering.readers.energy import PLACES, REFUSED, EnergyCells, parse_energy
from billing.metering.store import MISSING
from common.errors import Refusal
from common.values import is_blank

CELLS = st.from_regex(r"[0-9]{1,10}(\.[0-9]{0,10})?", fullmatch=True) | st.text(
    "019..,-e ０²/:\n", max_size=6
)


def carefully(text, unit):
    try:
        return MISSING if is_blank(text) else parse_energy(text, unit=unit)
    except Refusal:
        return REFUSED


@pytest.mark.parametrize("unit", PLACES)
@settings(max_examples=150)
@given(texts=st.lists(CELLS, min_size=1, max_size=12))
@example(texts=["", ".", "1.", ".5", "1.2.3", "1000000", "1000001", "999999999", "0.0000005", "1,234", "---"])
def test_the_quick_ways_agree_with_the_careful_parser(unit, texts):
    expected = [carefully(text, unit) for text in texts]
    assert EnergyCells(unit).all_of(texts).tolist() == expected
    assert [EnergyCells(unit)[text] for text in texts] == expected
