"""A bill in words, in the active language, for the PDF, the mail and the portal alike.

Everything here formats what the rating engine recorded. Nothing is priced a second time.
"""

from dataclasses import dataclass

from billing.rating.results import Bill
from billing.statements.wording.adjustments import WordedAdjustment, word_adjustments
from billing.statements.wording.lines import Row, Section, word_sections
from billing.statements.wording.totals import points_name, word_points, word_totals

__all__ = ["Row", "Section", "WordedAdjustment", "WordedBill", "word_bill"]


@dataclass(frozen=True)
class WordedBill:
    """A bill's rows, ready to show.

    `totals` runs from the sum of the lines to the amount due. `points` is empty on a plan without them.
    """

    sections: list[Section]
    totals: list[Row]
    adjustments: list[WordedAdjustment]
    points: list[Row]
    points_name: str = ""


def word_bill(bill: Bill, *, sign: int = 1) -> WordedBill:
    """Put a bill into words. A cancellation's `sign` of -1 reverses the amounts, but not their working."""
    return WordedBill(
        sections=word_sections(bill, sign),
        totals=word_totals(bill, sign),
        adjustments=word_adjustments(bill, sign),
        points=word_points(bill, sign),
        points_name=points_name(bill),
    )
