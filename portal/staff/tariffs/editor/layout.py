"""The whole form for a plan's terms, with the rarer rules folded away."""

from django.http import QueryDict
from django.utils.functional import lazy
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.text import localised
from portal.staff.tariffs.editor import entries, prices
from portal.staff.tariffs.editor.entries import choice, clause, switch, text, whole
from portal.staff.tariffs.editor.generated import part_for
from portal.staff.tariffs.editor.tree import Block, OpenBlock, Rows
from tariffs.terms import (
    AREAS,
    Terms,
    arithmetic,
    calendar,
)
from tariffs.terms.plan import Changes, Eligibility, shown
from tariffs.wording import DIRECTIONS, LOADS, VOLTAGES

_BOTH_LANGUAGES = Block(
    "", "", [text("ja", _("In Japanese"), 500, required=True), text("en", _("In English (optional)"), 500)]
)


# Each rule that `prices` does not lay out by hand. Those not given a place below go with the other charges.
_RULES = {
    key: part_for(key, field)
    for key, field in Terms.model_fields.items()
    if shown(field) and key not in ("basic", "energy", "fuel")
}
_BLOCK, _MARKET, _OPTIONS, _SEASONS = map(_RULES.pop, ("block", "market", "options", "seasons"))
_BLANK = {
    "size": {"unit": "amperes"},
    "basic": {"method": "table"},
    "energy": {},
    "fuel": {"method": "formula"},
}
_SCOPE = Block(
    "",
    _("Voltage and area"),
    [
        choice("voltage", _("Voltage"), VOLTAGES),
        choice(
            "area",
            _("Supply area"),
            {"": "–"} | {code: lazy(localised, str)(name) for code, name in AREAS.items()},
        ),
        text("document", _("Tariff document (optional)"), 200),
    ],
)
_CALENDAR = [
    Block(
        "summer",
        pgettext_lazy("terms", "Summer"),
        [
            entries.day_of_year("first", _("First day of summer")),
            entries.day_of_year("last", _("Last day of summer")),
            clause(),
        ],
        rule=calendar.Summer,
    ),
    _SEASONS,
    Block(
        "holidays",
        pgettext_lazy("terms", "Holidays"),
        [
            entries.weekdays("weekdays", _("Days of the week")),
            switch("national", _("National holidays, with substitute days")),
            entries.days_of_year("dates", _("Other days, every year")),
            clause(),
        ],
        rule=calendar.Holidays,
    ),
]
_ARITHMETIC = [
    Block(
        "proration",
        pgettext_lazy("terms", "Proration"),
        [
            choice(
                "divisor",
                _("Prorated over"),
                {
                    "period": _("The days of the metering period"),
                    "calendar_month": _("The days of the calendar month"),
                },
            ),
            whole("tolerance_days", _("Days a period may differ from the month"), 0, 31),
            choice("limit_rounding", _("Prorated kWh limits"), DIRECTIONS),
            whole("limit_share_places", _("Decimals kept of the share, if cut"), 0, 6, required=False),
            clause(),
            switch("levy_by_part", _("Work out the levy for each part of a period")),
        ],
        rule=arithmetic.Proration,
    ),
    Block(
        "rounding",
        pgettext_lazy("terms", "Rounding"),
        [
            choice("lines", _("Each line, to the sen"), DIRECTIONS),
            choice("charge", _("Their sum, to the yen"), DIRECTIONS),
            choice("levy_tax", _("Tax in the levy, to the yen"), DIRECTIONS),
            choice(
                "no_use",
                _("What counts as no use"),
                {"rounded": _("0 kWh once rounded"), "exact": _("0 kWh before rounding")},
            ),
        ],
        rule=arithmetic.Rounding,
    ),
]
_CONTRACTS = [
    Block(
        "eligibility",
        _("Who may have the plan"),
        [
            choice("load", _("Kind of load"), LOADS),
            switch("individuals_only", _("Only individuals and sole proprietors")),
            switch("term_under_a_year", _("Only contracts of under a year")),
            Rows("confirm", _BOTH_LANGUAGES, _("Add a condition for staff to check"), most=20),
            clause(),
        ],
        rule=Eligibility,
    ),
    Block(
        "changes",
        _("Changes to a contract"),
        [
            switch("plan_locked", _("The plan cannot be changed in the first year")),
            switch("size_locked", _("The size cannot be changed in the first year")),
            whole("price_rise_notice_days", _("Days' notice of a price rise"), 0, 365),
            clause(),
        ],
        rule=Changes,
    ),
]
TERMS = Block(
    "",
    "",
    [
        _SCOPE,
        prices.SIZE,
        prices.BASIC,
        _BLOCK,
        prices.ENERGY,
        _MARKET,
        prices.FUEL,
        _OPTIONS,
        Block(
            "",
            _("Other charges, discounts and points"),
            list(_RULES.values()),
            folded=True,
        ),
        Block(
            "",
            _("Seasons and holidays"),
            _CALENDAR,
            folded=True,
            help=_("These count only where a price or a band's hours depend on them."),
        ),
        Block("", _("Proration and rounding"), _ARITHMETIC, folded=True),
        Block("", _("Conditions of entry and of change"), _CONTRACTS, folded=True),
        Block(
            "",
            _("Assumed readings"),
            [Rows("assumed", _BOTH_LANGUAGES, _("Add a reading"), most=40)],
            folded=True,
            help=_(
                "Notes for staff on how bills read the tariff document where it is unclear."
                " They change no bill."
            ),
        ),
    ],
    rule=Terms,
)


def open_terms(terms: Terms | None, data: QueryDict | None = None) -> OpenBlock:
    """The form, filled from `terms` or blank. With `data`, its `read` gives the posted terms."""
    return OpenBlock(TERMS, "terms", terms.model_dump() if terms else _BLANK, data)
