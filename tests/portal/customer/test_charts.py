from decimal import Decimal

import pytest
from django.template.loader import render_to_string

from portal.customer.charts import Bar, Chart, Piece


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([], ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]),
        ([Decimal("0.42")], ["0", "0.1", "0.2", "0.3", "0.4", "0.5"]),
        ([-30, 120], ["−50", "0", "50", "100", "150"]),
        ([78_000], ["0", "20,000", "40,000", "60,000", "80,000"]),
    ],
)
def test_the_axis_has_round_steps_and_includes_zero(values, labels):
    chart = Chart("", [Bar("", [Piece(value)]) for value in values])
    assert [tick.label for tick in chart.drawing.ticks] == labels


def test_a_falling_piece_hangs_from_its_base():
    [box] = Chart("", [Bar("", [Piece(-30)], base=100)]).drawing.columns[0].boxes
    assert (box.top, box.length, box.low) == ("0.00%", "30.00%", "70.00%")


def test_last_years_line_breaks_at_a_gap():
    bars = [Bar("", beside=value) for value in [5, None, 10, 5] + [None] * 16]
    assert [(step.x1, step.x2) for step in Chart("", bars).drawing.steps] == [
        ("0.00%", "5.00%"),
        ("10.00%", "15.00%"),
        ("15.00%", "15.00%"),
        ("15.00%", "20.00%"),
    ]


@pytest.mark.parametrize("template", ["charts/columns.html", "charts/rows.html"])
def test_text_stays_text(template):
    chart = Chart("<b>", [Bar("<b>", [Piece(1)], ["<b>"], label="<b>", note="<b>")])
    html = render_to_string(template, {"chart": chart})
    assert "&lt;b&gt;" in html and "<b>" not in html
