"""Estimate the usage of one contract's bill month, and price the estimate before it is agreed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.contracts.models import Contract
from billing.contracts.sizing import size_field
from billing.invoicing.calendars import Period
from billing.invoicing.models import Invoice
from billing.invoicing.pricing.drafts import draft_invoice, segments_of
from billing.invoicing.pricing.inputs import BillingInputs, load_inputs
from billing.invoicing.pricing.metered import agreement_for, band_names, metered_kwh, totals_for
from billing.metering.estimates.methods import MONTHS_BACK, Supplied, from_history
from billing.metering.estimates.workings import AgreedBand, AgreedUsage, Estimate, Method
from billing.metering.models import BANDS, ESTIMATE, LARGEST_KWH, UsageAgreement
from billing.rating.bands import slot_bands
from billing.rating.results import Bill
from billing.rating.rounding import to_whole
from billing.workflows.corrections import redraft
from common.errors import MissingInput, Refusal
from common.months import add_months, format_month
from tariffs.book import TariffBook


class Estimator:
    """Estimates, checks and prices agreed usage for one bill month, without writing.

    Creating one raises `Refusal` if the month's usage cannot be agreed.
    """

    def __init__(self, contract: Contract, month: date, today: date) -> None:
        own = Contract.objects.filter(
            customer=contract.customer_id, supply_point=contract.supply_point_id, main_contract=None
        )
        earlier = own.filter(start__lt=contract.start).order_by("start")
        self._book = TariffBook()
        self._history = load_inputs([*earlier, contract], add_months(month, -12), month, book=self._book)
        self.inputs = self._history[-1]
        period = self.inputs.calendar.period(month)
        if period is None:
            raise Refusal("This contract has no days in bill month {month}.", month=format_month(month))
        if period.end > today:
            raise Refusal("This period is open until {day}, so its usage cannot be agreed.", day=period.end)
        self.period, self.days = period, (period.end - period.start).days
        self._spans = [segment.span for segment in segments_of(self._book, self.inputs, period)]
        if all(span.terms.is_reserve for span in self._spans):
            raise Refusal("A reserve contract has no usage of its own. Agree that of its main contract.")
        self.bands = band_names(self._spans)

    @property
    def needs_peak(self) -> bool:
        return any((span.terms.size and span.size is None) or span.terms.excess for span in self._spans)

    @property
    def needs_power_factor(self) -> bool:
        stored = totals_for(self.inputs, self.period.start, self.period.end).power_factor
        rules = [span.terms.basic for span in self._spans if not span.terms.has_fixed_power_factor]
        return stored is None and any(rule and rule.base_power_factor for rule in rules)

    def band_occurs(self, index: int) -> bool:
        """Whether the time band has any hours in the period. A summer peak has none in winter."""
        return any(
            index in slot_bands(span.terms, span.start, span.end)
            for span in self._spans
            if span.terms.has_time_bands
        )

    def metered_kwh(self) -> Decimal | None:
        try:
            return metered_kwh(self.inputs, self.period.start, self.period.end)
        except MissingInput:
            return None

    def from_history(self, method: Method) -> Estimate:
        """Estimate from this customer's earlier usage on the supply point, never another occupant's."""
        kwh, past = 0, []
        for back in MONTHS_BACK[method]:
            month = add_months(self.period.bill_month, -back)
            periods = [(each, period) for each in self._history if (period := each.calendar.period(month))]
            if not periods:
                raise Refusal("The customer was not supplied here in {month}.", month=format_month(month))
            for inputs, period in periods:
                kwh += _past_kwh(inputs, period)
                past += self._supplied(inputs, period)
        return from_history(method, kwh, past, self._supplied(self.inputs, self.period))

    def agreement(self, usage: AgreedUsage) -> UsageAgreement:
        """Build an unsaved agreement. Refuses figures that are incomplete or do not fit together."""
        kwh = usage.estimate.kwh
        if kwh > LARGEST_KWH:
            raise Refusal("Usage can be at most {limit:,} kWh.", limit=LARGEST_KWH)
        self._check_bands(usage.bands, kwh)
        if kwh and self.needs_peak and usage.peak_kw is None:
            raise Refusal("Enter the agreed peak demand.", field="peak_kw")
        if usage.peak_kw is not None and to_whole(usage.peak_kw * self.days * 24) < kwh:
            raise Refusal("A peak this low cannot add up to {kwh:,} kWh.", field="peak_kw", kwh=kwh)
        if kwh and self.needs_power_factor and usage.power_factor is None:
            raise Refusal("Enter the agreed power factor.", field="power_factor")
        return UsageAgreement(
            contract=self.inputs.contract,
            bill_month=self.period.bill_month,
            start=self.period.start,
            end=self.period.end,
            method=usage.estimate.method,
            kwh=kwh,
            estimate_json=ESTIMATE.dump_python(usage.estimate, mode="json"),
            bands_json=BANDS.dump_python(usage.bands, mode="json"),
            peak_kw=Decimal(0) if self.needs_peak and usage.peak_kw is None else usage.peak_kw,
            power_factor=usage.power_factor,
            agreed_on=usage.agreed_on,
        )

    def price(self, usage: AgreedUsage) -> Bill:
        """The bill that the run, or a correction, would draft if this were agreed."""
        trial = self.agreement(usage)
        others = [
            row
            for row in self.inputs.agreements
            if (row.contract_id, row.bill_month) != (trial.contract_id, trial.bill_month)
        ]
        inputs = replace(self.inputs, agreements=[trial, *others])
        if trial.bill_month in inputs.billed:
            invoice = Invoice.objects.live().get(contract=trial.contract, bill_month=trial.bill_month)
            return redraft(self._book, inputs, invoice).draft.bill
        return draft_invoice(self._book, inputs, self.period).bill

    def _check_bands(self, bands: Sequence[AgreedBand], kwh: int) -> None:
        if tuple(band.name for band in bands) != self.bands:
            raise Refusal("Enter the agreed kWh of each time band.")
        if bands and (summed := sum(band.kwh for band in bands)) != kwh:
            raise Refusal("The time bands sum to {summed:,} kWh, not {kwh:,} kWh.", summed=summed, kwh=kwh)

    def _supplied(self, inputs: BillingInputs, period: Period) -> list[Supplied]:
        return [
            Supplied(each.start, each.end, each.contract.size, size_field(each.version.terms))
            for each in segments_of(self._book, inputs, period)
        ]


def _past_kwh(inputs: BillingInputs, period: Period) -> int:
    try:
        agreed = agreement_for(inputs, period.bill_month, period.start, period.end)
        return agreed.kwh if agreed else to_whole(metered_kwh(inputs, period.start, period.end))
    except MissingInput as missing:
        raise Refusal(
            "The usage of {month} is not known. {cause}", month=format_month(period.bill_month), cause=missing
        ) from None
