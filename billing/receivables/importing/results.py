"""Matching the bank's results to the debits that were asked for."""

from datetime import date

from billing.contracts.batches import matching
from billing.receivables import zengin
from billing.receivables.debits import account_of
from billing.receivables.importing.incoming import Incoming, Payment
from billing.receivables.models import Debit, LedgerEntry, PaymentImport
from common.errors import Refusal, excerpt
from common.tables import Problems


def read_results(text: str, problems: Problems, today: date) -> Incoming:
    results = zengin.read_results(text, problems)
    recorded = Debit.objects.select_related("request", "invoice").defer(
        "invoice__heading_json", "invoice__request_json", "invoice__bill_json"
    )
    numbers = {result.customer_number for result in results if result.customer_number.isdigit()}
    debits = {debit.customer_number: debit for debit in matching(recorded, "customer_number", numbers)}
    if results and not debits:
        cause = Refusal(
            "The file holds debit results ({count:,}), but none is of a request made here.",
            count=len(results),
        )
        raise problems.fatal(cause)
    incoming = Incoming(PaymentImport.Layout.ZENGIN, LedgerEntry.Method.DIRECT_DEBIT)
    seen: set[str] = set()
    for result in results:
        try:
            if result.customer_number in seen:
                raise Refusal("This debit is in the file twice.")
            seen.add(result.customer_number)
            _take(incoming, result, _matched(result, debits), today)
        except Refusal as refusal:
            problems.add(refusal, row=result.row)
    problems.raise_if_any()
    return incoming


def _matched(result: zengin.Result, debits: dict[str, Debit]) -> Debit:
    debit = debits.get(result.customer_number)
    if debit is None:
        raise Refusal("No request has the customer number {number}.", number=excerpt(result.customer_number))
    asked = (debit.amount, account_of(debit), f"{debit.request.debit_on:%m%d}")
    if (result.amount, result.account, result.month_day) != asked:
        raise Refusal(
            "The amount, account or date is not as requested for invoice {number}: {amount:,} yen on {day}.",
            number=debit.invoice.number,
            amount=debit.amount,
            day=debit.request.debit_on,
        )
    if debit.result not in ("", result.code):
        raise Refusal(
            "The debit of invoice {number} already has another result: {result}.",
            number=debit.invoice.number,
            result=debit.get_result_display(),
        )
    return debit


def _take(incoming: Incoming, result: zengin.Result, debit: Debit, today: date) -> None:
    """A withdrawn debit is taken too: if the bank ran it all the same, the money has moved."""
    if debit.result:
        incoming.already_recorded += 1
        return
    incoming.results[result.code].append(debit.pk)
    if result.code == Debit.Result.DEBITED:
        # The ledger holds no future day.
        paid_on = min(debit.request.debit_on, today)
        reference = f"debit:{debit.customer_number}"
        incoming.payments.append(Payment(debit.invoice, debit.amount, paid_on, reference, note=""))
