"""The form's sections for what nearly every plan has: size, basic charge, energy charge and fuel."""

from dataclasses import replace

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.staff.tariffs.editor import entries
from portal.staff.tariffs.editor.entries import amount, choice, clause, price, switch, text, whole
from portal.staff.tariffs.editor.generated import parts_of
from portal.staff.tariffs.editor.tree import Block, Rows, Values
from tariffs.terms.base import Rule
from tariffs.terms.basic import Basic, Step
from tariffs.terms.calendar import Window
from tariffs.terms.energy import Band, Energy, Tier
from tariffs.terms.fuel import FuelFormula, PublishedFuel
from tariffs.terms.size import Size

_RESERVES = {
    "line": _("Reserve line (percent of the basic charge)"),
    "source": _("Reserve source (percent of the basic charge)"),
}
_BY_TABLE, _PER_UNIT, _CHARGED = ("method", "table"), ("method", "per_unit"), ("method", "table per_unit")
_SIZED = ("unit", "amperes kva kw")
_SEASONAL, _FLAT, _NAMED = (
    _("Show summer and maintenance prices"),
    _("Show a flat charge"),
    _("Show prices by named season"),
)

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
                "none": _("No size, as with a minimum block"),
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
            when=_SIZED,
        ),
        clause(when=_SIZED),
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
            when=_SIZED,
        ),
    ],
    rule=Size,
    spread=lambda rule: {"unit": "none"} | rule,
    gather=lambda values: None if values["unit"] == "none" else values,
)


def _spread_basic(rule: Values) -> Values:
    method = "table" if rule["table"] else "none" if rule["per_unit"] is None else "per_unit"
    return {"method": method} | rule | rule["reserve_shares"]


def _gather_basic(values: Values) -> Values | None:
    if values.pop("method") == "none":
        return None
    shares = {kind: share for kind in _RESERVES if (share := values.pop(kind)) is not None}
    return values | {"reserve_shares": shares}


_STEP = Block("", "", [amount("up_to", _("Size, up to")), amount("charge", _("Yen a month"))], rule=Step)
BASIC = Block(
    "basic",
    _("Basic charge"),
    [
        choice(
            "method",
            _("Priced by"),
            {
                "table": _("A table of sizes"),
                "per_unit": _("A price per A, kVA or kW"),
                "none": _("No basic charge, as with a minimum block"),
            },
        ),
        price("per_unit", _("Price per unit (yen a month)"), when=_PER_UNIT),
        clause(when=_CHARGED),
        Rows(
            "table",
            Block(
                "", "", [whole("size", _("Size (A, kVA or kW)"), 1, 9999), amount("charge", _("Yen a month"))]
            ),
            _("Add a size"),
            most=50,
            needed=True,
            blank=3,
            by=("size", "charge"),
            when=_BY_TABLE,
        ),
        Block(
            "",
            _("First block, steps, daily prices, no use, power factor and reserve supply"),
            [
                whole("first_units", _("Units in a first block"), 0, 9999, when=_PER_UNIT),
                amount("first_charge", _("Charge for the first block (yen)"), when=_PER_UNIT),
                Rows("steps", _STEP, _("Add a charge for small sizes"), most=10, when=_PER_UNIT),
                switch("per_day", _("These prices are for a day, not for a month")),
                entries.percent("no_use_share", _("A month with no use pays (%)")),
                whole(
                    "base_power_factor",
                    _("Base power factor (%)"),
                    1,
                    100,
                    required=False,
                    help=_("Leave it empty if power factor does not count."),
                ),
                entries.percent(
                    "power_factor_step",
                    _("Fixed step for power factor (%)"),
                    required=False,
                    help=_("Taken off above the base and added below it. If empty, each point counts as 1%."),
                ),
                *(
                    entries.percent(kind, label, required=False, help=_("Only for a reserve plan."))
                    for kind, label in _RESERVES.items()
                ),
            ],
            folded=True,
            in_use=lambda shown: (
                shown["first_units"] != "0"
                or any(map(shown.get, ("steps", "per_day", "power_factor_step", *_RESERVES)))
            ),
            when=_CHARGED,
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
        price("price", _("Price (yen/kWh)"), required=False),
        price("summer_price", _("Price in summer"), required=False, rare=_SEASONAL),
        price("maintenance_price", _("Price during maintenance"), required=False, rare=_SEASONAL),
        price("maintenance_summer_price", _("During maintenance in summer"), required=False, rare=_SEASONAL),
        amount("charge", _("Flat charge (yen)"), required=False, rare=_FLAT),
        Rows(
            "season_prices",
            Block(
                "",
                "",
                [
                    entries.season("code", pgettext_lazy("hours", "Season"), {"": "–"}),
                    price("price", _("Price (yen/kWh)")),
                ],
            ),
            _("Add a season's price"),
            most=12,
            by=("code", "price"),
            label=_("Prices by season"),
            rare=_NAMED,
        ),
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
        entries.season(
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
            blank=3,
        ),
    ],
    rule=Band,
    spread=lambda band: band | (band["name"] or {}),
    gather=_gather_band,
)
ENERGY = Block(
    "energy",
    _("Energy charge"),
    [
        Rows(
            "bands",
            _BAND,
            _("Add a time band"),
            most=8,
            needed=True,
            blank=1,
            remove=_("Remove this time band"),
        ),
        clause(),
        switch("limits_per_unit", _("Multiply the tiers' limits by the contract's size")),
    ],
    rule=Energy,
    optional=_("The plan has an energy charge (all but reserve plans)"),
    help=_(
        "Leave the last tier's limit empty."
        " For a price that each contract agrees, type a name, such as summer."
    ),
)


_FUELS: dict[str, type[Rule]] = {"formula": FuelFormula, "published": PublishedFuel}


def _spread_fuel(rule: Values) -> Values:
    method = "published" if "includes_government_discount" in rule else "formula" if rule else "none"
    return {"method": method} | rule


FUEL = Block(
    "fuel",
    _("Fuel adjustment"),
    [
        choice(
            "method",
            _("Where the unit comes from"),
            {
                "formula": _("A formula on the fuel prices"),
                "published": _("Published for each bill month"),
                "none": _("No fuel adjustment"),
            },
        ),
        *(
            replace(part, when=("method", method))
            for method, rule in _FUELS.items()
            for part in parts_of(rule)
            if part.key != "clause"
        ),
        clause(when=("method", " ".join(_FUELS))),
    ],
    spread=_spread_fuel,
    gather=lambda values: rule(**values) if (rule := _FUELS.get(values.pop("method"))) else None,
)
