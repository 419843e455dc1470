"""Usage as charts and their tables."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from django.utils import dateformat
from django.utils.translation import gettext, pgettext

from billing.contracts.models import Contract
from billing.insights.billed_totals import Billed
from billing.insights.forecast import Outlook
from billing.insights.usage import WEEKDAY_YEAR, Band, OwnUsage, Use
from billing.insights.usage_months import MonthUse
from billing.insights.usage_peak import Peak
from billing.insights.usage_prices import DayPrices
from billing.rating.bands import days_between
from common.formats import long_month, number
from common.months import add_months
from common.text import localised
from portal.customer.charts import Bar, Chart, Key, Piece, month_label
from portal.customer.selection import usage_url
from tariffs.terms.calendar import slot_time

UNKNOWN = "—"
# By a band's rank, so that the night is dark on every plan.
BAND_TONES = ("band-3", "band-2", "band-1", "band-4", "band-5", "band-6", "band-7", "band-8")
DAYS_A_LABEL = 7
SLOTS_A_LABEL = 8


def rounded(value: Decimal | None, places: int = 1) -> str:
    if value is None:
        return UNKNOWN
    return number(value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP), places)


def day_name(day: date) -> str:
    return dateformat.format(day, pgettext("date format", "D j M"))


class Palette:
    """A tone for each band of one chart. Two plans' bands never share one."""

    def __init__(self, bands: Iterable[Band]) -> None:
        self.tones: dict[Band, str] = {}
        for band in sorted(dict.fromkeys(bands), key=lambda band: (band.name is not None, band.rank)):
            free = [tone for tone in BAND_TONES if tone not in self.tones.values()] or BAND_TONES
            self.tones[band] = free[0] if band.name else "main"
        self.named = {band: localised(band.name) for band in reversed(self.tones) if band.name}

    def pieces(self, use: Use) -> list[Piece]:
        return [Piece(use.by_band[band], tone) for band, tone in self.tones.items() if band in use.by_band]

    def cells(self, use: Use, places: int) -> list[str]:
        return [rounded(use.by_band.get(band), places) for band in self.named]

    def legend(self, bars: Sequence[Bar], before: Key) -> list[Key]:
        keys = [Key(self.tones[band], name) for band, name in self.named.items()]
        if Band() in self.tones:
            keys.append(Key("main", gettext("Not split by time band") if keys else _used()))
        if any(bar.beside is not None for bar in bars):
            keys.append(before)
        if any(bar.gap for bar in bars):
            keys.append(_gap_key())
        if any(bar.mark for bar in bars):
            keys.append(Key("mark", gettext("The peak that sets contract power")))
        return keys


def month_chart(own: OwnUsage, months: Sequence[MonthUse], peak: Peak | None) -> Chart:
    palette = Palette(band for each in months for band in each.use.by_band)
    bars: list[Bar] = []
    for each in months:
        use, month, is_peak = (
            each.use,
            each.period.bill_month,
            bool(peak and peak.month == each.period.bill_month),
        )
        cells = [
            rounded(_known(use), 0),
            str(use.days),
            rounded(use.per_day if use.is_complete else None),
            rounded(each.before.per_day if each.before else None),
        ]
        bars.append(
            Bar(
                long_month(month),
                palette.pieces(use),
                cells + palette.cells(use, 0),
                label=month_label(month, is_first=not bars),
                beside=each.before.per_day * use.days if each.before else None,
                href=usage_url("usage_days", own.contract, month=month) if own.half_hour_days else "",
                gap=bool(use.missing),
                mark=is_peak,
                note=_joined(month_note(each), _peak_note(is_peak)),
            )
        )
    headings = [pgettext("portal", "Bill month"), *month_headings(), *palette.named.values()]
    legend = palette.legend(bars, Key("before", gettext("Last year, over as many days")))
    return Chart(gettext("Usage by month"), bars, "kWh", headings, legend)


def yen_chart(months: Sequence[date], billed: Mapping[date, Billed]) -> Chart:
    """What each of these months was billed, beside the same month a year before."""
    bars: list[Bar] = []
    for month in months:
        now, before = billed.get(month), billed.get(add_months(month, -12))
        figures = (now and now.yen, before and before.yen, now and now.kwh)
        bars.append(
            Bar(
                long_month(month),
                [Piece(now.yen)] if now else [],
                [UNKNOWN if figure is None else number(figure) for figure in figures],
                label=month_label(month, is_first=not bars),
                beside=before.yen if before else None,
                gap=not now,
            )
        )
    amount, last_year = gettext("Billed (yen)"), gettext("Last year (yen)")
    legend = [Key("main", amount)]
    legend += [Key("before", last_year)] if any(bar.beside is not None for bar in bars) else []
    legend += [Key("gap", gettext("No bill"))] if any(bar.gap for bar in bars) else []
    headings = [pgettext("portal", "Bill month"), amount, last_year, _kwh_heading()]
    return Chart(gettext("Amounts billed by month"), bars, pgettext("axis", "yen"), headings, legend)


def month_headings() -> list[str]:
    return [_kwh_heading(), pgettext("usage", "Days"), gettext("kWh a day"), gettext("kWh a day last year")]


def month_note(month: MonthUse) -> str:
    if month.source == "agreed":
        return gettext("Settled by agreement")
    return _joined(pgettext("usage", "In progress") if month.is_open else "", _data_note(month.use))


def day_chart(own: OwnUsage, month: MonthUse, until: date, peak: Peak | None) -> Chart:
    """A bill month's usage by day. Days from `until` on are still to come, and are left blank."""
    days = list(own.each_day(month.period.start, month.period.end))
    palette = Palette(band for use in days for band in use.by_band)
    bars = []
    for place, use in enumerate(days):
        day, before, is_peak = use.start, own.year_before(use), bool(peak and peak.day == use.start)
        bars.append(
            Bar(
                day_name(day),
                palette.pieces(use),
                [rounded(_known(use)), rounded(_known(before)), *palette.cells(use, 1)],
                label=_day_label(day, place),
                beside=_known(before),
                href=usage_url("usage_half_hours", own.contract, day=day) if use.by_band else "",
                gap=bool(use.missing) and day < until,
                mark=is_peak,
                note=_joined(_data_note(use) if day < until or use.by_band else "", _peak_note(is_peak)),
            )
        )
    headings = [pgettext("usage", "Day"), _kwh_heading(), _last_year_heading(), *palette.named.values()]
    return Chart(gettext("Usage by day"), bars, "kWh", headings, palette.legend(bars, _same_weekday_key()))


def half_hour_chart(own: OwnUsage, day: date, peak: Peak | None, units: Sequence[Decimal] = ()) -> Chart:
    """A day's usage. `units` are its market-linked units, if it has any."""
    slots, year_before = own.half_hours(day), own.half_hours(day - WEEKDAY_YEAR)
    palette = Palette(slot.band for slot in slots)
    bars = []
    for place, (slot, before) in enumerate(zip(slots, year_before, strict=True)):
        is_peak = bool(peak and (peak.day, peak.slot) == (day, place))
        bars.append(
            Bar(
                slot_time(place),
                [Piece(slot.kwh or 0, palette.tones[slot.band])],
                [
                    rounded(slot.kwh, 3),
                    *([rounded(units[place], 2)] if units else []),
                    rounded(before.kwh, 3),
                ],
                label="" if place % SLOTS_A_LABEL else f"{place // 2}:00",
                beside=before.kwh,
                gap=slot.kwh is None,
                mark=is_peak,
                note=_joined(
                    palette.named.get(slot.band, ""),
                    pgettext("usage", "No data") if slot.kwh is None else "",
                    _peak_note(is_peak),
                ),
            )
        )
    headings = [
        pgettext("usage", "From"),
        _kwh_heading(),
        *([unit_heading()] if units else []),
        _last_year_heading(),
    ]
    legend = palette.legend(bars, _same_weekday_key())
    return Chart(gettext("Usage by half-hour"), bars, "kWh", headings, legend)


def price_chart(prices: DayPrices) -> Chart:
    """A day's market-linked units, with the cheapest and the dearest hours picked out."""
    keys = {"down": gettext("The cheapest three hours"), "up": gettext("The dearest three hours")}
    tones = dict.fromkeys(prices.dearest.slots, "up") | dict.fromkeys(prices.cheapest.slots, "down")
    if prices.is_flat:
        keys, tones = {}, {}
    bars = [
        Bar(
            slot_time(place),
            [Piece(unit, tones.get(place, "before"))],
            [rounded(unit, 2)],
            label="" if place % SLOTS_A_LABEL else f"{place // 2}:00",
            note=keys[tones[place]] if place in tones else "",
        )
        for place, unit in enumerate(prices.units)
    ]
    title = gettext("Market-linked units for {day}").format(day=day_name(prices.day))
    legend = [Key(tone, label) for tone, label in keys.items()]
    return Chart(title, bars, gettext("yen/kWh"), [pgettext("usage", "From"), unit_heading()], legend)


def unit_heading() -> str:
    return gettext("Market-linked unit (yen/kWh)")


def outlook_chart(contract: Contract, outlook: Outlook) -> Chart | None:
    if all(kwh is None for kwh in outlook.daily):
        return None
    bars = []
    for place, day in enumerate(days_between(outlook.period.start, outlook.period.end)):
        is_in = place < len(outlook.daily)
        kwh = outlook.daily[place] if is_in else None
        expected = outlook.expected[place] if outlook.expected else None
        guessed = expected - (kwh or 0) if expected is not None else Decimal(0)
        bars.append(
            Bar(
                day_name(day),
                [Piece(kwh or 0), Piece(guessed, "estimate")],
                [rounded(kwh), rounded(guessed or None)],
                label=_day_label(day, place),
                href=usage_url("usage_half_hours", contract, day=day) if kwh is not None else "",
                gap=is_in and kwh is None,
            )
        )
    estimate = pgettext("usage", "Estimate")
    legend = [Key("main", _used())]
    legend += [Key("estimate", estimate)] if outlook.expected else []
    legend += [_gap_key()] if any(bar.gap for bar in bars) else []
    headings = [pgettext("usage", "Day"), _kwh_heading(), f"{estimate} (kWh)"]
    return Chart(gettext("Usage by day"), bars, "kWh", headings, legend)


def _known(use: Use | None) -> Decimal | None:
    return use.kwh if use and use.by_band else None


def _day_label(day: date, place: int) -> str:
    return "" if place % DAYS_A_LABEL else dateformat.format(day, pgettext("date format", "j M"))


def _data_note(use: Use) -> str:
    if not use.by_band:
        return pgettext("usage", "No data")
    missing = gettext("Half-hours missing: {count}").format(count=number(use.missing)) if use.missing else ""
    return _joined(missing, gettext("Hourly value, halved") if use.is_hourly else "")


def _peak_note(is_peak: bool) -> str:
    return gettext("The peak that sets contract power") if is_peak else ""


def _joined(*notes: str) -> str:
    return " · ".join(filter(None, notes))


def _used() -> str:
    return pgettext("portal", "Electricity used")


def _kwh_heading() -> str:
    return gettext("Used (kWh)")


def _last_year_heading() -> str:
    return gettext("Last year (kWh)")


def _gap_key() -> Key:
    return Key("gap", gettext("Data missing"))


def _same_weekday_key() -> Key:
    return Key("level", gettext("Same weekday last year"))
