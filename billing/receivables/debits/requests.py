"""Asking the bank to debit what is outstanding."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from functools import partial

from django.db import transaction
from django.db.models import Count, Max
from django.utils import timezone

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.banks.accounts import debit_branch, parse_account_digits
from billing.contracts.mandate_numbers import mandate_number_of
from billing.contracts.models import Contract
from billing.contracts.parsers import bank_name
from billing.invoicing.due_dates import is_bank_holiday, next_bank_day
from billing.invoicing.models import Invoice
from billing.receivables.debits import zengin
from billing.receivables.debits.dates import debitable, left_out, usual_debit_date
from billing.receivables.models import Consignor, Debit, DebitRequest, Receivable
from common.db import among, batches, insert_all
from common.errors import Refusal
from common.tables import limits
from common.values import parse_digits

Account = tuple[str, ...]
# What a record of the file says of its debit: customer number, account and amount.
Identity = tuple[str, Account, int]
# The file gives the date without a year.
FURTHEST_AHEAD = timedelta(180)

CONSIGNOR_PARSERS: dict[str, Callable[[str], str]] = {
    "code": partial(parse_digits, length=10, pad=True),
    "name": partial(bank_name, width=40),
    "bank_code": partial(parse_digits, length=4, pad=True),
    "bank_name": partial(bank_name, width=15),
    "branch_code": parse_account_digits,
    "branch_name": partial(bank_name, width=15),
    "account_number": parse_account_digits,
}


@transaction.atomic
def request_debits(
    *, now: datetime, bill_month: date | None = None, debit_on: date | None = None, made_by: str = ""
) -> DebitRequest:
    """Record a request for all that may be debited on its date. `dates.left_out` describes the rest."""
    # The lock makes two clerks take turns, so the second finds the invoices already asked for.
    consignor = Consignor.objects.select_for_update().first()
    if consignor is None:
        raise Refusal("Set the direct debit consignor first, in the admin or with the set_consignor command.")
    today = timezone.localdate(now)
    day = debit_on or usual_debit_date(today=today, bill_month=bill_month)
    _check_debit_date(day, today)
    debits = _debits(day, bill_month)
    while other := _lookalike(day, debits):
        if debit_on:
            raise Refusal(
                "Request {request} has the same debits on the same month and day, so the bank's results "
                "could not be told apart. Choose another day.",
                field="debit_on",
                request=other,
            )
        day = next_bank_day(day)
        debits = _debits(day, bill_month)
    request = DebitRequest.objects.create(
        debit_on=day, made_at=now, made_by=made_by, header=zengin.header_record(consignor, day)
    )
    for debit in debits:
        debit.request = request
    insert_all(debits)
    return request


def request_file(request: DebitRequest) -> bytes:
    """The request as a Zengin file, without the debits that were pulled from it."""
    debits = list(request.debits.exclude(status=Debit.Status.PULLED).order_by("pk"))
    if not debits or any(debit.status == Debit.Status.WITHDRAWN for debit in debits):
        raise Refusal("Debit request {request} was withdrawn.", request=request)
    return zengin.write_request(request.header, debits)


def withdraw_request(*, request: DebitRequest) -> int:
    """Withdraw a request's unanswered debits, which frees their invoices, and return how many there were."""
    count = request.debits.filter(status=Debit.Status.AWAITING).update(status=Debit.Status.WITHDRAWN)
    if not count:
        raise Refusal("No debit of this request is awaiting its result.")
    return count


@transaction.atomic
def pull_debit(*, debit: Debit, act: Audit) -> None:
    """Take one debit out of its request, which frees its invoice for another."""
    if not act.reason:
        raise Refusal("Give a reason, which is kept in the history.", field="reason")
    if not Debit.objects.filter(pk=debit.pk, status=Debit.Status.AWAITING).update(status=Debit.Status.PULLED):
        raise Refusal("Only a debit that awaits its result can be pulled.")
    record_event(
        contract=debit.invoice.contract,
        kind=Kind.DEBIT_PULLED,
        act=act,
        day=debit.request.debit_on,
        after={"invoice": debit.invoice.number, "debit_request": debit.request, "amount": debit.amount},
    )


def requests_dated(month_day: str) -> list[int]:
    """The ids of the requests, of any year, whose files give this MMDD."""
    dates = DebitRequest.objects.values_list("pk", "debit_on")
    return [pk for pk, day in dates if f"{day:%m%d}" == month_day]


def identity_of(debit: Debit) -> Identity:
    """What the bank's result repeats of a debit, and is matched by."""
    return debit.customer_number, account_of(debit), debit.amount


def _lookalike(day: date, debits: list[Debit]) -> DebitRequest | None:
    """A request whose file of results would look just like that of these debits."""
    presented = Debit.objects.exclude(status__in=Debit.TAKEN_BACK)
    sizes = (
        presented.filter(request__in=requests_dated(f"{day:%m%d}"))
        .values("request")
        .annotate(size=Count("pk"))
    )
    for request in DebitRequest.objects.filter(pk__in=sizes.filter(size=len(debits)).values("request")):
        if sorted(map(identity_of, presented.filter(request=request))) == sorted(map(identity_of, debits)):
            return request
    return None


def _check_debit_date(day: date, today: date) -> None:
    if not today <= day <= today + FURTHEST_AHEAD:
        raise Refusal(
            "The debit date must be from today to {last}.", field="debit_on", last=today + FURTHEST_AHEAD
        )
    if is_bank_holiday(day):
        raise Refusal("Banks are closed on {day}.", field="debit_on", day=day)


def _debits(day: date, bill_month: date | None) -> list[Debit]:
    debits, faults = [], {}
    for receivable, contract, new_code in _with_new_codes(day, bill_month):
        try:
            debits.append(_debit(receivable, contract, new_code))
        except Refusal as refusal:
            faults[contract.code] = refusal
    if faults:
        listed = [f"{code}: {cause}" for code, cause in faults.items()][: limits.PROBLEMS_SHOWN]
        raise Refusal("These contracts cannot be debited:\n{faults}", faults="\n".join(listed))
    if not debits:
        reasons = " ".join(left_out(day, bill_month))
        if reasons:
            raise Refusal("Nothing is left to debit on {day}. {reasons}", day=day, reasons=reasons)
        raise Refusal(
            "Nothing is left to debit: no unpaid invoice with bank details is outside an open request."
        )
    if len(debits) > zengin.MOST_DEBITS:
        raise Refusal("That is more debits than one file holds. Ask for one bill month at a time.")
    return debits


def _with_new_codes(day: date, bill_month: date | None) -> Iterator[tuple[Receivable, Contract, str]]:
    """Each debitable receivable with its contract and Zengin "new code": first, changed or same account."""
    receivables = debitable(bill_month, by=day).select_related("invoice__contract").order_by("invoice")
    receivables = receivables.defer(*Invoice.JOINED_SNAPSHOT)
    known: dict[int, Account] = {}
    for batch in batches(receivables.iterator()):
        contracts = {each.invoice.contract for each in batch}
        known = _confirmed_accounts(contracts) | _last_accounts({each.pk for each in contracts}) | known
        for receivable in batch:
            contract = receivable.invoice.contract
            before, known[contract.pk] = known.get(contract.pk), account_of(contract)
            if before is None:
                yield receivable, contract, Debit.NewCode.FIRST
            else:
                same = before == known[contract.pk]
                yield receivable, contract, Debit.NewCode.SAME if same else Debit.NewCode.CHANGED


def _confirmed_accounts(contracts: set[Contract]) -> dict[int, Account]:
    """The accounts that the bank debited for another system, until it answers a request of ours."""
    accounts = {each.pk: account_of(each) for each in contracts if each.mandate_confirmed}
    answered = Debit.objects.filter(invoice__contract__in=accounts, status__in=Debit.ANSWERED)
    asked = set(answered.values_list("invoice__contract", flat=True))
    return {pk: account for pk, account in accounts.items() if pk not in asked}


def _last_accounts(contract_ids: set[int]) -> dict[int, Account]:
    """The account of each contract's latest debit, leaving out those that the bank never took up."""
    asked = Debit.objects.filter(among("invoice__contract", contract_ids)).exclude(
        status__in=Debit.TAKEN_BACK
    )
    asked = asked.exclude(result__in=[Debit.Result.NO_ACCOUNT, Debit.Result.NO_MANDATE])
    latest = Debit.objects.filter(
        pk__in=asked.values("invoice__contract").annotate(last=Max("pk")).values("last")
    )
    return {row[0]: row[1:] for row in latest.values_list("invoice__contract", *Debit.ACCOUNT_FIELDS)}


def account_of(holder: Contract | Debit) -> Account:
    """The account as a debit file names it, in the order of `Debit.ACCOUNT_FIELDS`."""
    branch = debit_branch(holder) if isinstance(holder, Contract) else holder.branch_code
    return holder.bank_code, branch, holder.account_type, holder.account_number


def _debit(receivable: Receivable, contract: Contract, new_code: str) -> Debit:
    if receivable.outstanding > zengin.LARGEST_AMOUNT:
        raise Refusal("One debit can be at most {limit:,} yen.", limit=zengin.LARGEST_AMOUNT)
    return Debit(
        invoice_id=receivable.invoice_id,
        customer_number=mandate_number_of(contract),
        amount=receivable.outstanding,
        account_holder=bank_name(contract.account_holder, width=zengin.HOLDER_WIDTH),
        new_code=new_code,
        **dict(zip(Debit.ACCOUNT_FIELDS, account_of(contract), strict=True)),
    )
