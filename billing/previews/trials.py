"""Pricing a billed month again, under the latest published terms and under a draft."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.db.models import Count, Exists, OuterRef, Q

from billing.contracts.models import SIZE_FIELDS, Conditions, Contract
from billing.invoicing.models import Invoice
from billing.invoicing.pricing.drafts import draft_invoice
from billing.invoicing.pricing.inputs import BillingInputs, load_inputs
from billing.previews.models import Preview, PreviewChunk
from billing.rating.checks import size_in_plan_unit
from common.db import batches
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.drafts import lock_draft
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms

CHUNK_SIZE = 250


class _TrialBook(TariffBook):
    """A book in which one version has always been a plan's only one."""

    def __init__(self, plan_id: int, version: PlanVersion) -> None:
        super().__init__()
        self.plan_id = plan_id
        self.version = PlanVersion(
            pk=version.pk, plan=version.plan, effective_from=date.min, document=version.document
        )

    def versions(self, plan_id: int) -> list[PlanVersion]:
        return [self.version] if plan_id == self.plan_id else super().versions(plan_id)

    def terms(self, version_id: int) -> Terms:
        return self.version.terms if version_id == self.version.pk else super().terms(version_id)


@transaction.atomic
def plan_preview(*, version: PlanVersion, revision: int, plan: Plan) -> Preview:
    """Replace the draft's preview with one on the contracts of `plan`. `tasks.start_preview` starts it."""
    draft = lock_draft(version, revision)
    month = _last_billed_month(plan)
    invoices = Invoice.objects.live().filter(priced_on([plan.pk]), bill_month=month)
    ids = list(invoices.order_by("contract").values_list("contract", flat=True))
    Preview.objects.filter(version=draft).delete()
    preview = Preview.objects.create(version=draft, revision=revision, plan=plan, bill_month=month)
    PreviewChunk.objects.bulk_create(
        PreviewChunk(preview=preview, contract_ids=batch, size=len(batch))
        for batch in batches(ids, CHUNK_SIZE)
    )
    return preview


def _last_billed_month(plan: Plan) -> date:
    invoices = Invoice.objects.live().filter(priced_on([plan.pk]))
    months = list(invoices.values_list("bill_month").annotate(Count("pk")).order_by("-bill_month")[:2])
    if not months:
        raise Refusal("No bill has been issued on this plan. Choose another plan's contracts.", field="plan")
    (last, count), (earlier, earlier_count) = months[0], months[-1]
    # A month that has only begun, such as with a few final bills, says little about revenue.
    return last if count * 2 >= earlier_count else earlier


def price_chunk(*, chunk_id: int) -> None:
    """Price a chunk's contracts both ways and store the totals, unless it is done or out of date."""
    to_do = PreviewChunk.objects.filter(pk=chunk_id, done=False)
    chunk = to_do.select_related("preview__version__plan").first()
    if chunk is None or chunk.preview.is_stale:
        return
    preview, month = chunk.preview, chunk.preview.bill_month
    latest = TariffBook().versions(preview.plan_id)[-1]
    books = [_TrialBook(preview.plan_id, version) for version in (latest, preview.version)]
    contracts = Contract.objects.filter(pk__in=chunk.contract_ids).order_by("pk")
    priced, unpriced = [], []
    for inputs in load_inputs(list(contracts.select_related("supply_point", "main_contract")), month, month):
        contract = inputs.contract
        try:
            priced.append(
                [contract.pk, contract.customer_id, *(_total(book, inputs, month) for book in books)]
            )
        except Refusal as refusal:
            unpriced.append([contract.pk, refusal.template, refusal.storable_params()])
    to_do.update(done=True, priced=priced, unpriced=unpriced)


def _total(book: _TrialBook, inputs: BillingInputs, month: date) -> int:
    period = inputs.calendar.period(month)
    if period is None:
        raise Refusal("The contract no longer supplies any day of this bill month.")
    # The engine takes a size as a bare number, and would price 30 A as 30 kVA.
    for row in inputs.conditions:
        if row.plan_id == book.plan_id and row.effective_from < period.end:
            size_in_plan_unit(book.version.terms, {unit: getattr(row, unit) for unit in SIZE_FIELDS})
    return draft_invoice(book, replace(inputs, unbilled_one_offs=[]), period).bill.total


def priced_on(plan_ids: Iterable[int]) -> Q:
    """A filter for invoices whose contract had one of these plans on some day of the period."""
    replaced = Conditions.objects.filter(
        contract=OuterRef("contract"),
        effective_from__gt=OuterRef("effective_from"),
        effective_from__lte=OuterRef(OuterRef("start")),
    )
    in_force = Conditions.objects.filter(
        ~Exists(replaced),
        contract=OuterRef("contract"),
        plan__in=plan_ids,
        effective_from__lt=OuterRef("end"),
    )
    return Q(Exists(in_force))
