"""A plan's time bands, seasons and holidays, in words."""

from collections.abc import Iterator

from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from common import formats
from common.text import localised
from tariffs.terms import Terms
from tariffs.terms.calendar import DateRange, Summer, Window
from tariffs.terms.words import Row, listed


def calendar_rows(terms: Terms) -> Iterator[Row]:
    if not terms.energy:
        return
    # The band of all other hours comes last, since in Japanese it is “the hours not named above”.
    for number, band in sorted(enumerate(terms.energy.bands, 1), key=lambda each: not each[1].windows):
        if terms.has_time_bands and band.name:
            hours = listed(*(_window(window, terms) for window in band.windows)) or _("All other hours")
            yield Row(f"band.{number}", localised(band.name), hours, terms.energy.clause)
    for code, season in terms.seasons.items():
        yield Row(
            f"seasons.{code}", localised(season.name), listed(*map(_days, season.ranges)), season.clause
        )
    has_summer_price = any(tier.has_summer_price for tier in terms.energy.tiers)
    if not terms.seasons and (has_summer_price or terms.energy.seasons_of_hours):
        yield Row("summer", pgettext("terms", "Summer"), _days(terms.summer), terms.summer.clause)
    rule = terms.holidays
    national = _("national holidays") if rule.national else ""
    if days := listed(*(str(WEEKDAYS[day]) for day in rule.weekdays), national, *map(_day, rule.dates)):
        yield Row("holidays", pgettext("terms", "Holidays"), days, rule.clause)


def _window(window: Window, terms: Terms) -> str:
    days = {"workdays": pgettext("terms", "workdays"), "holidays": pgettext("terms", "holidays")}
    limits = listed(
        "" if window.season == "all" else terms.season_name(window.season), days.get(window.days, "")
    )
    hours = _("{start}–{end}").format(start=window.start, end=window.end)
    return _("{hours} ({limits})").format(hours=hours, limits=limits) if limits else hours


def _days(days: DateRange | Summer) -> str:
    return formats.span(_day(days.first), _day(days.last))


def _day(day_of_year: str) -> str:
    month, day = map(int, day_of_year.split("-"))
    return pgettext("terms", "{month}/{day}").format(month=month, day=day)
