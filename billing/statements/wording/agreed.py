"""How usage was agreed, in words."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.metering.estimates.workings import (
    AgreedUsage,
    ByDays,
    ByEquipment,
    ByErrorRate,
    ByReference,
    Days,
    Estimate,
)
from billing.metering.models import UsageAgreement
from common import formats
from common.formats import quantity
from common.text import localised


def word_agreement(agreed: AgreedUsage) -> list[tuple[str, str]]:
    """When and how the usage was agreed, as labels with their values."""
    rows = [
        (_("Agreed on"), formats.long_date(agreed.agreed_on)),
        (_("Method of estimating"), str(UsageAgreement.Method(agreed.estimate.method).label)),
        (_("How it is worked out"), word_estimate(agreed.estimate)),
    ]
    if figures := list(_other_figures(agreed)):
        rows.append((_("Also agreed"), " / ".join(figures)))
    return rows


def word_estimate(estimate: Estimate) -> str:
    """The arithmetic, then any reason for it on a line of its own."""
    working, note = estimate.working, ""
    match working:
        case ByDays():
            used = quantity(working.kwh, "kWh")
            if working.start and working.end:
                used = _("{usage} ({period})").format(
                    usage=used, period=formats.period(working.start, working.end)
                )
            sum_ = f"{used} ÷ {_days(working.measured)} × {_days(working.agreed)}"
            if working.measured[0].size is not None:
                note = _("The contract size changed, so the days are weighted by it.")
        case ByEquipment():
            sum_ = " + ".join(
                _("{name} {kw} kW × {hours} h").format(
                    name=load.name, kw=formats.number(load.kw), hours=formats.number(load.hours)
                )
                for load in working.loads
            )
        case ByReference():
            sum_ = _("Metered {usage}").format(usage=quantity(working.reference_kwh, "kWh"))
        case ByErrorRate():
            metered = _("Metered {usage}").format(usage=quantity(working.metered_kwh, "kWh"))
            sign = "+" if working.percent > 0 else "−"
            sum_ = f"{metered} ÷ (100% {sign} {formats.number(abs(working.percent))}%)"
            note = _onset(working)
    result = quantity(estimate.kwh, "kWh")
    if working.exact != estimate.kwh:
        result = _("{usage} (rounded half up)").format(usage=result)
    return f"{sum_} = {result}\n{note}".strip()


def _days(lengths: Sequence[Days]) -> str:
    terms = [
        ngettext("{count} day", "{count} days", days.count).format(count=days.count)
        + ("" if days.size is None else f" × {quantity(days.size, days.unit)}")
        for days in lengths
    ]
    return terms[0] if lengths[0].size is None else f"({' + '.join(terms)})"


def _onset(working: ByErrorRate) -> str:
    if working.raised_on is None:
        return ""
    text = (
        _("The error's onset is unknown, so it is corrected from the month of the request on {day}.")
        if working.onset == "request"
        else _("The error's onset is unknown, so it is corrected from the month of its discovery on {day}.")
    )
    return text.format(day=formats.long_date(working.raised_on))


def _other_figures(agreed: AgreedUsage) -> Iterator[str]:
    for band in agreed.bands:
        yield f"{localised(band.name)} {quantity(band.kwh, 'kWh')}"
    if agreed.peak_kw is not None:
        yield _("Peak demand {kw} kW").format(kw=formats.number(agreed.peak_kw))
    if agreed.power_factor is not None:
        yield _("Power factor {percent}%").format(percent=formats.number(agreed.power_factor))
