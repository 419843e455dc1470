"""Matching the bank's results to the debits that were asked for.

A record names its mandate, account, amount and debit date, but no year and no request. So each group of
records is first set beside the requests of its month and day, and the one that it fits best is served first.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from django.db.models import Count

from billing.receivables.debits import zengin
from billing.receivables.debits.first_requests import first_asked
from billing.receivables.debits.requests import Identity, identity_of, requests_dated
from billing.receivables.importing.incoming import Incoming, Payment
from billing.receivables.importing.recorded import add_what_is_new
from billing.receivables.models import Debit, LedgerEntry, PaymentImport
from common.db import filter_in_batches
from common.errors import Refusal, excerpt
from common.tables import Problems

Pair = tuple[zengin.Result, Debit]


def read_results(text: str, problems: Problems, today: date) -> Incoming:
    """Match a Zengin file's results to their debits, and return those that are not yet recorded."""
    results = zengin.read_results(text, problems)
    matched: dict[int, Debit] = {}
    for (_, month_day), group in groupby(results, key=lambda result: (result.header_row, result.month_day)):
        matched |= _match(list(group), month_day, taken={debit.pk for debit in matched.values()})
    _check(results, matched, problems)
    # A withdrawn or pulled debit is taken too: if the bank ran it all the same, the money has moved.
    new = [(result, matched[result.row]) for result in results if not matched[result.row].result]
    incoming = Incoming(PaymentImport.Layout.ZENGIN, problems, already_recorded=len(results) - len(new))
    for result, debit in new:
        incoming.results[result.code].append(debit.pk)
    collected = {result.row: debit for result, debit in new if result.code == Debit.Result.DEBITED}
    incoming.failed_debits = len(new) - len(collected)
    first = first_asked(list(collected.values()), {debit.pk: result.code for result, debit in new})
    method, payments = LedgerEntry.Method.DIRECT_DEBIT, []
    for row, debit in collected.items():
        # The ledger holds no future day.
        paid_on = min(debit.request.debit_on, today)
        payments.append(
            Payment(row, debit.invoice, debit.amount, paid_on, method, debit.reference, "", first[debit.pk])
        )
    add_what_is_new(incoming, payments, [])
    return incoming


def _match(group: Sequence[zengin.Result], month_day: str, taken: set[int]) -> dict[int, Debit]:
    """By row, the debit that each record of one group answers."""
    dated = Debit.objects.filter(request__in=requests_dated(month_day))
    in_file = dated.exclude(status=Debit.Status.PULLED)
    sizes = dict(in_file.values_list("request").annotate(Count("pk")))
    requests = defaultdict(list)
    numbers = {result.customer_number for result in group if result.customer_number.isdigit()}
    for debit in filter_in_batches(dated.with_invoices(), "customer_number", numbers):
        if debit.pk not in taken:
            requests[debit.request_id].append(debit)
    matched: dict[int, Debit] = {}
    for request in sorted(requests, key=lambda pk: (_misfit(group, requests[pk], sizes.get(pk, 0)), pk)):
        rest = [result for result in group if result.row not in matched]
        matched |= {result.row: debit for result, debit in _pairs(rest, requests[request])}
    return matched


def _misfit(group: Sequence[zengin.Result], debits: Sequence[Debit], size: int) -> tuple[int, ...]:
    """Sort key: lowest for the request that the group answers. One answered before wins a tie."""
    pairs = list(_pairs(group, debits))
    return (
        len(group) - len(pairs),
        sum(debit.status != Debit.Status.PULLED for _, debit in pairs) < size,
        any(debit.result not in ("", result.code) for result, debit in pairs),
        not any(debit.result for _, debit in pairs),
        not any(debit.status == Debit.Status.AWAITING for _, debit in pairs),
    )


def _pairs(results: Sequence[zengin.Result], debits: Sequence[Debit]) -> Iterator[Pair]:
    """Pair results with debits. Identical ones go in order, and pulled debits are the last to get one."""
    asked: defaultdict[Identity, list[Debit]] = defaultdict(list)
    answered: defaultdict[Identity, list[zengin.Result]] = defaultdict(list)
    for debit in sorted(debits, key=lambda debit: (debit.status == Debit.Status.PULLED, debit.pk)):
        asked[identity_of(debit)].append(debit)
    for result in results:
        answered[result.customer_number, result.account, result.amount].append(result)
    for identity, same in answered.items():
        yield from zip(same, sorted(asked[identity][: len(same)], key=lambda debit: debit.pk), strict=False)


def _check(results: Sequence[zengin.Result], matched: dict[int, Debit], problems: Problems) -> None:
    """Refuse the file if a result matches no debit, or contradicts one that is recorded."""
    strays = {result.customer_number for result in results if result.row not in matched}
    recorded = Debit.objects.with_invoices().order_by("pk")
    found = filter_in_batches(recorded, "customer_number", (each for each in strays if each.isdigit()))
    latest = {debit.customer_number: debit for debit in found}
    if results and not (matched or latest):
        cause = Refusal(
            "The file holds debit results ({count:,}), but none is of a request made here.",
            count=len(results),
        )
        raise problems.fatal(cause)
    used = {(identity_of(debit), f"{debit.request.debit_on:%m%d}") for debit in matched.values()}
    for result in results:
        if debit := matched.get(result.row):
            if debit.result in ("", result.code):
                continue
            cause = Refusal(
                "The debit of invoice {number} already has another result: {result}.",
                number=debit.invoice.number,
                result=debit.get_result_display(),
            )
        elif ((result.customer_number, result.account, result.amount), result.month_day) in used:
            cause = Refusal("This debit is in the file twice.")
        elif debit := latest.get(result.customer_number):
            cause = Refusal(
                "The amount, account or date is not as requested for invoice {number}: "
                "{amount:,} yen on {day}.",
                number=debit.invoice.number,
                amount=debit.amount,
                day=debit.request.debit_on,
            )
        else:
            cause = Refusal(
                "No request has the customer number {number}.", number=excerpt(result.customer_number)
            )
        problems.add(cause, row=result.row)
    problems.raise_if_any()
