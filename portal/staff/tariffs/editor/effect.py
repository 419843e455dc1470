"""A draft's preview as panels."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.contracts.models import Contract
from billing.previews.effect import Bar, Effect, effect_of, progress
from billing.previews.models import Preview
from portal.staff.core.base import may_view
from portal.staff.core.components import EMPTY, Alert, Facts, Panel, Table, link, month_text
from tariffs.models import PlanVersion

EXAMPLES = 5


@dataclass
class Progress(Alert):
    """A progress panel that reloads its page until the work is done."""

    template: ClassVar[str] = "admin/tariff_editor/progress.html"
    done: int = 0
    total: int = 0


@dataclass
class Histogram(Table):
    """A table of labels and counts, with a bar drawn in each row."""

    template: ClassVar[str] = "admin/tariff_editor/histogram.html"
    tallest: int = 1


def preview_panels(request: HttpRequest, draft: PlanVersion) -> list[Panel]:
    preview = Preview.objects.filter(version=draft).first()
    if preview is None:
        return [Alert(_("The effect of this draft has not been previewed."))]
    if preview.is_stale:
        return [Alert(_("The draft has been edited since its preview. Preview it again."), "warning")]
    done, total = progress(preview)
    if done < total:
        text = _("Previewing: {done:,} of {total:,} contracts.").format(done=done, total=total)
        return [Progress(text, done=done, total=total)]
    effect, named = effect_of(preview), may_view(request, Contract)
    panels: list[Panel] = [_revenue(preview, effect)]
    if effect.unpriced:
        panels.append(_unpriced(effect, named))
    if effect.histogram:
        panels.append(_histogram(effect.histogram))
    if effect.most_affected:
        panels.append(_most_affected(effect, named))
    return panels


def _revenue(preview: Preview, effect: Effect) -> Facts:
    change = effect.after - effect.before
    return Facts(
        _("Effect on bill month {month}").format(month=month_text(preview.bill_month)),
        [
            (_("Try it on the contracts of"), preview.plan),
            (_("Contracts priced"), f"{effect.contracts:,}"),
            (_("Revenue on the published version"), _yen(f"{effect.before:,}")),
            (_("Revenue on the draft"), _yen(f"{effect.after:,}")),
            (_("Change in revenue"), f"{_yen(_signed(change))} ({_percent(change, effect.before)})"),
        ],
    )


def _histogram(bars: Sequence[Bar]) -> Histogram:
    rows = [
        (_range(bar), bar.customers, "rise" if bar.lowest > 0 else "fall" if bar.lowest else "same")
        for bar in bars
    ]
    headings = [_("Change in the month's bills"), _("Number of customers")]
    return Histogram(_("Change per customer"), headings, rows, tallest=max(bar.customers for bar in bars))


def _range(bar: Bar) -> str:
    if bar.lowest == bar.highest:
        return _yen(_signed(bar.lowest)) if bar.lowest else _("No change in the bill")
    return _("{lowest} to {highest} yen").format(lowest=_signed(bar.lowest), highest=_signed(bar.highest))


def _most_affected(effect: Effect, named: bool) -> Table:
    names = _contract_names([change.contract_id for change in effect.most_affected], named)
    rows = [
        (
            names.get(change.contract_id, EMPTY),
            _yen(f"{change.before:,}"),
            _yen(f"{change.after:,}"),
            f"{_yen(_signed(change.yen))} ({_percent(change.yen, change.before)})",
        )
        for change in effect.most_affected
    ]
    headings = [
        _("contract"),
        _("Before the change"),
        _("After the change"),
        pgettext("preview", "Difference"),
    ]
    return Table(_("The most affected contracts"), headings, rows, figures=[1, 2, 3])


def _unpriced(effect: Effect, named: bool) -> Table:
    reasons = sorted(effect.unpriced.items(), key=lambda item: -len(item[1]))[:20]
    names = _contract_names([each for _reason, ids in reasons for each in ids[:EXAMPLES]], named)
    rows = [
        (
            reason,
            f"{len(ids):,}",
            format_html_join("\n", "{}", ([names.get(each, EMPTY)] for each in ids[:EXAMPLES])),
        )
        for reason, ids in reasons
    ]
    headings = [pgettext("preview", "Reason"), _("Number of contracts"), pgettext("preview", "For example")]
    note = _("Contracts left out of the figures: {count:,}.").format(
        count=sum(map(len, effect.unpriced.values()))
    )
    return Table(_("Contracts that could not be priced"), headings, rows, figures=[1], note=note)


def _contract_names(ids: Sequence[int], named: bool) -> dict[int, str]:
    """Each contract's label: a link with the customer's name if `named`, or else only the ID."""
    return {
        contract.pk: link(contract, f"{contract} {contract.customer.name}") if named else contract.code
        for contract in Contract.objects.filter(pk__in=ids).select_related("customer")
    }


def _yen(amount: str) -> str:
    return pgettext("terms", "{amount} yen").format(amount=amount)


def _signed(yen: int) -> str:
    return f"{yen:+,}" if yen else "0"


def _percent(change: int, base: int) -> str:
    return f"{Decimal(change * 100) / base:+.1f}%" if base else EMPTY
