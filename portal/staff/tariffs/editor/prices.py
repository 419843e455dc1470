"""The form's sections for what nearly every plan has: size, basic charge, energy charge and fuel."""

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.errors import Refusal
from portal.staff.tariffs.editor import entries
from portal.staff.tariffs.editor.entries import amount, choice, clause, price, switch, text, whole
from portal.staff.tariffs.editor.tree import Block, Condition, Entry, Rows, Values
from tariffs.terms.base import LARGEST_AMOUNT
from tariffs.terms.basic import Basic
from tariffs.terms.calendar import Window
from tariffs.terms.energy import Band, Energy, Tier
from tariffs.terms.fuel import FuelFormula, PublishedFuel
from tariffs.terms.size import Size

_RESERVES = {
    "line": _("Reserve line (percent of the basic charge)"),
    "source": _("Reserve source (percent of the basic charge)"),
}
_BY_TABLE, _PER_UNIT = ("method", "table"), ("method", "per_unit")

SIZE = Block(
    "size",
    _("Contract size"),
    [
        choice(
            "unit",
            _("Sized by"),
            {
                "amperes": _("contract current (A)"),
                "kva": _("contract capacity (kVA)"),
                "kw": _("contract power (kW)"),
            },
        ),
        choice(
            "basis",
            _("How the size is set"),
            {
                "agreed": _("Agreed with the customer"),
                "demand": _("The highest demand of 12 months"),
                "demand_or_agreed": _("Agreed, or else by demand"),
            },
        ),
        clause(),
        Block(
            "",
            _("Limits on the size"),
            [
                amount("at_least", _("Size, at least"), required=False),
                amount("under", _("Size, under"), required=False),
                amount("demand_floor", _("Least contract power by demand (kW)")),
                amount("review_at", _("Tell staff when demand reaches (kW)"), required=False),
                switch("allows_half", _("A size of 0.5 is allowed")),
            ],
            folded=True,
        ),
    ],
    rule=Size,
)


def _spread_basic(rule: Values) -> Values:
    table = [{"size": size, "charge": charge} for size, charge in sorted(rule["table"].items())]
    method = "table" if rule["per_unit"] is None else "per_unit"
    return rule | rule["reserve_shares"] | {"method": method, "table": table or [{}, {}, {}]}


def _gather_basic(values: Values) -> Values:
    del values["method"]
    table = {}
    for row in values.get("table", ()):
        if row["size"] in table:
            raise Refusal("The size {size} is in the table twice.", size=row["size"])
        table[row["size"]] = row["charge"]
    shares = {kind: share for kind in _RESERVES if (share := values.pop(kind)) is not None}
    return values | {"table": table, "reserve_shares": shares}


BASIC = Block(
    "basic",
    _("Basic charge"),
    [
        choice(
            "method",
            _("Priced by"),
            {"table": _("A table of sizes"), "per_unit": _("A price per A, kVA or kW")},
        ),
        price("per_unit", _("Price per unit (yen a month)"), when=_PER_UNIT),
        clause(),
        Rows(
            "table",
            Block(
                "", "", [whole("size", _("Size (A, kVA or kW)"), 1, 9999), amount("charge", _("Yen a month"))]
            ),
            _("Add a size"),
            most=50,
            needed=True,
            when=_BY_TABLE,
        ),
        Block(
            "",
            _("First block, no use, power factor and reserve supply"),
            [
                whole("first_units", _("Units in a first block"), 0, 9999, when=_PER_UNIT),
                amount("first_charge", _("Charge for the first block (yen)"), when=_PER_UNIT),
                entries.percent("no_use_share", _("A month with no use pays (%)")),
                whole(
                    "base_power_factor",
                    _("Base power factor (%)"),
                    1,
                    100,
                    required=False,
                    help=_("Leave it empty if power factor does not count."),
                ),
                *(
                    entries.percent(kind, label, required=False, help=_("Only for a reserve plan."))
                    for kind, label in _RESERVES.items()
                ),
            ],
            folded=True,
            in_use=lambda shown: shown["first_units"] != "0" or shown["line"] or shown["source"],
        ),
    ],
    rule=Basic,
    spread=_spread_basic,
    gather=_gather_basic,
)

_TIER = Block(
    "",
    "",
    [
        whole("up_to", _("Up to (kWh)"), 1, 1_000_000_000, required=False),
        price("price", _("Price (yen/kWh)")),
        price("summer_price", _("Price in summer"), required=False, rare=True),
        price("maintenance_price", _("Price during maintenance"), required=False, rare=True),
        price("maintenance_summer_price", _("During maintenance in summer"), required=False, rare=True),
    ],
    rule=Tier,
)
_WINDOW = Block(
    "",
    "",
    [
        entries.half_hour("start", pgettext_lazy("hours", "From")),
        entries.half_hour("end", pgettext_lazy("hours", "Until")),
        choice(
            "days",
            pgettext_lazy("hours", "Days"),
            {
                "all": _("Every day"),
                "workdays": pgettext_lazy("terms", "workdays"),
                "holidays": pgettext_lazy("terms", "holidays"),
            },
        ),
        choice(
            "season",
            pgettext_lazy("hours", "Season"),
            {
                "all": _("All year"),
                "summer": pgettext_lazy("terms", "summer"),
                "other": pgettext_lazy("terms", "other seasons"),
            },
        ),
    ],
    rule=Window,
)


def _gather_band(values: Values) -> Values:
    name = {"ja": values.pop("ja"), "en": values.pop("en")}
    return values | {"name": name if any(name.values()) else None}


_BAND = Block(
    "",
    "",
    [
        Block(
            "",
            _("Name and hours, for a plan with time bands"),
            [
                text("ja", _("name in Japanese"), 60),
                text("en", _("name in English"), 60),
                Rows("windows", _WINDOW, _("Add hours"), most=12),
            ],
            folded=True,
            in_use=lambda shown: shown["ja"],
            help=_(
                "A band without hours takes every hour that the others leave. Hours may run past midnight."
            ),
        ),
        Rows(
            "tiers",
            _TIER,
            _("Add a tier"),
            most=10,
            needed=True,
            rare=_("Show summer and maintenance prices"),
        ),
    ],
    rule=Band,
    spread=lambda band: {"tiers": [{}, {}, {}]} | band | (band["name"] or {}),
    gather=_gather_band,
)
ENERGY = Block(
    "energy",
    _("Energy charge"),
    [
        Rows("bands", _BAND, _("Add a time band"), most=8, needed=True),
        clause(),
        switch("limits_per_unit", _("Multiply the tiers' limits by the contract's size")),
    ],
    rule=Energy,
    spread=lambda rule: {"bands": [{}]} | rule,
    optional=_("The plan has an energy charge (all but reserve plans)"),
    help=_(
        "Leave the last tier's limit empty."
        " For a price that each contract agrees, type a name, such as summer."
    ),
)


def formula_entries(when: Condition | None = None) -> list[Entry]:
    return [
        amount("alpha", _("Weight of crude oil (α)"), when=when),
        amount("beta", _("Weight of LNG (β)"), when=when),
        amount("gamma", _("Weight of coal (γ)"), when=when),
        whole("base", _("Base fuel price (yen/kl)"), 0, LARGEST_AMOUNT, when=when),
        whole("cap", _("Cap, if any (yen/kl)"), 0, LARGEST_AMOUNT, required=False, when=when),
        amount("rate", _("Change for each 1,000 yen (yen/kWh)"), when=when),
    ]


FUEL = Block(
    "fuel",
    _("Fuel adjustment"),
    [
        choice(
            "method",
            _("Where the unit comes from"),
            {"formula": _("A formula on the fuel prices"), "published": _("Published for each bill month")},
        ),
        *formula_entries(("method", "formula")),
        switch(
            "includes_government_discount",
            _("The published unit already includes the government discount"),
            when=("method", "published"),
        ),
        clause(),
    ],
    spread=lambda rule: (
        rule | {"method": "published" if "includes_government_discount" in rule else "formula"}
    ),
    gather=lambda values: (FuelFormula if values.pop("method") == "formula" else PublishedFuel)(**values),
)
