"""However a message is written, folding its half-hours changes nothing that is read."""

import re
from io import BytesIO
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.metering.readers import grid_xml
from billing.metering.readers.grid_folding import Folding
from common.errors import Refusal
from common.tables import BadFile
from tests.billing.metering.files import KWH, START, WATT_HOURS, grid, grid_point, split_point

PLAIN = grid(grid_point())
HALF_HOUR = "<JPMR00014><JP06219>01</JP06219><JP06424>9</JP06424></JPMR00014>"
WRITINGS = {
    "plain": PLAIN,
    "indented": PLAIN.replace("><", ">\r\n\t<"),
    "values on lines of their own": PLAIN.replace(">", ">\n  ").replace("</", "\n</"),
    "default namespace": PLAIN.replace("<SBD-MSG", '<SBD-MSG xmlns="urn:sample"'),
    "prefixes": re.sub("<(/?)", r"<\1g:", PLAIN).replace("<g:SBD-MSG", '<g:SBD-MSG xmlns:g="urn:sample"'),
    "value before slot": re.sub("(<JP06219>.*?)(<JP06424>.*?)(?=</JPMR)", r"\2\1", PLAIN),
    "date after its slots": re.sub("(<JP06423>.*?)(<JPM00014>.*?)(?=</JPMR00013)", r"\2\1", PLAIN),
    "slots backwards": re.sub(
        "(<JPMR00014>.*?</JPMR00014>)+", lambda day: "".join(re.split("(?=<JPMR)", day[0])[::-1]), PLAIN
    ),
    "no leading zeros": PLAIN.replace("<JP06219>0", "<JP06219>"),
    "an empty element": PLAIN.replace("</JP06424>", "</JP06424><JP06425/>"),
    "attributes": PLAIN.replace("<JPMR00014>", '<JPMR00014 xmlns="urn:sample"><JP06425 xsi:nil="true"/>'),
    "a unit": PLAIN.replace("<JP06424>", '<JP06424 unit="kWh">'),
    "half-hours in a comment": PLAIN.replace("<JPM00014>", f"<JPM00014><!--{HALF_HOUR * 2}-->"),
    "half-hours in a name": grid(grid_point(extra=f"<JP06120><![CDATA[{HALF_HOUR * 2}]]></JP06120>")),
    "references and CDATA": PLAIN.replace("0.576", "&#48;.<![CDATA[57]]>6"),
}
MARKUP = [
    *(
        "<!--",
        "-->",
        "<![CDATA[",
        "]]>",
        "<?a ",
        "?>",
        "<a>",
        "</a>",
        "<a/>",
        "\n",
        "-",
        "1",
        ",",
        "&a;",
        "\1",
    ),
    *(
        "<JP06424>1</JP06424>",
        "<JP06425/>",
        "<JP06219>02</JP06219>",
        "<JPMR00014>",
        "</JPMR00014>",
        HALF_HOUR,
    ),
]


@pytest.mark.parametrize("name", WRITINGS)
def test_every_writing_is_folded_and_gives_the_same_days(bring, stored, name):
    assert not bring(WRITINGS[name]).notices
    assert stored() == WATT_HOURS
    assert Folding().fold(WRITINGS[name]).count("JPMR00014") <= 8


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_chunk_may_end_anywhere(bring, stored, monkeypatch, encoding):
    monkeypatch.setattr(grid_xml, "_CHUNK_BYTES", 331)
    declaration = '<?xml version="1.0" encoding="Shift_JIS"?>' if encoding == "cp932" else ""
    bring(
        (declaration + PLAIN.replace("<JPM00014>", f"<JP06120>{'髙' * 70}</JP06120><JPM00014>")).encode(
            encoding
        )
    )
    assert stored() == WATT_HOURS


def test_a_half_hour_without_its_value_shifts_no_other(bring, stored):
    bring(PLAIN.replace("<JP06424>0.107</JP06424>", "").replace(">0.121<", "><"))
    assert stored() == [100, -1, 114, -1, *WATT_HOURS[4:]]


def test_figures_in_another_unit_leave_the_point_out(bring):
    with pytest.raises(BadFile, match=r"is left out.* The unit is given as “Wh”, not kWh"):
        bring(PLAIN.replace("<JP06424>", '<JP06424 unit="Wh">'))


def half_hours_in(record):
    """The record as nested lists, with each half-hour on its own."""
    children = [each for child in record.children for each in half_hours_in(child)]
    columns = {tag: record.texts(tag) for tag in record.values}
    fault = record.fault and (record.fault.field, record.fault.template)
    # Text that swallowed markup is no value, whether or not that was folded.
    return [
        (fault, {tag: texts[index].partition("<")[0] for tag, texts in columns.items()}, children)
        for index in range(record.count)
    ]


def outcome(xml):
    messages = grid_xml.MessageReader()
    try:
        return [half_hours_in(point) for point in messages.points(BytesIO(xml.encode()))], messages.ignored
    except Refusal as refusal:
        return str(refusal)


@settings(max_examples=200)
@given(
    gap=st.sampled_from(["", "\n "]),
    edits=st.lists(st.tuples(st.integers(8, 110), st.integers(0, 3), st.sampled_from(MARKUP)), max_size=3),
)
def test_folding_changes_neither_values_nor_faults(gap, edits):
    parts = re.split("(?=<)|(?<=>)", grid(split_point(days=[(START, KWH[:8])])).replace("><", f">{gap}<"))
    for place, cut, markup in edits:
        parts[place : place + cut] = [markup]
    with patch.object(Folding, "fold", lambda _self, xml: xml):
        unfolded = outcome("".join(parts))
    assert outcome("".join(parts)) == unfolded
