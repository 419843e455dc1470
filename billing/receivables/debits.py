"""Asking the bank to debit what is outstanding."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from functools import partial

from django.conf import settings
from django.db import transaction
from django.db.models import Max, Min, QuerySet
from django.utils import timezone

from billing.contracts.bank_names import bank_name
from billing.contracts.batches import batches
from billing.contracts.models import Contract
from billing.invoicing.due_dates import is_bank_holiday
from billing.receivables import zengin
from billing.receivables.models import Consignor, Debit, DebitRequest, Receivable, debit_awaited
from common.errors import Refusal
from common.tables import limits
from common.values import parse_digits

Account = tuple[str, ...]
# The file gives the date without a year.
FURTHEST_AHEAD = timedelta(180)

CONSIGNOR_PARSERS: dict[str, Callable[[str], str]] = {
    "code": partial(parse_digits, length=10, pad=True),
    "name": partial(bank_name, width=40),
    "bank_code": partial(parse_digits, length=4, pad=True),
    "bank_name": partial(bank_name, width=15),
    "branch_code": partial(parse_digits, length=3, pad=True),
    "branch_name": partial(bank_name, width=15),
    "account_number": partial(parse_digits, length=7, pad=True),
}


def debitable(bill_month: date | None = None) -> QuerySet[Receivable]:
    """What is unpaid, has an account to be taken from, and is in no open request."""
    unpaid = (
        Receivable.objects.unpaid().exclude(invoice__contract__account_number="").filter(~debit_awaited())
    )
    return unpaid.filter(invoice__bill_month=bill_month) if bill_month else unpaid


def usual_debit_date(*, today: date, bill_month: date | None = None) -> date:
    """The first due date that leaves the bank its notice or, failing that, the first day that does."""
    soonest = today
    for _ in range(max(settings.DEBIT_NOTICE_BANK_DAYS, 1)):
        soonest += timedelta(1)
        while is_bank_holiday(soonest):
            soonest += timedelta(1)
    return debitable(bill_month).filter(due_on__gte=soonest).aggregate(day=Min("due_on"))["day"] or soonest


@transaction.atomic
def request_debits(
    *, now: datetime, bill_month: date | None = None, debit_on: date | None = None, made_by: str = ""
) -> DebitRequest:
    # The lock makes two clerks take turns, so the second finds the invoices already asked for.
    consignor = Consignor.objects.select_for_update().first()
    if consignor is None:
        raise Refusal("Set the direct debit consignor first, in the admin or with the set_consignor command.")
    today = timezone.localdate(now)
    debit_on = debit_on or usual_debit_date(today=today, bill_month=bill_month)
    _check_debit_date(debit_on, today)
    request = DebitRequest.objects.create(
        debit_on=debit_on, made_at=now, made_by=made_by, header=zengin.header_record(consignor, debit_on)
    )
    debits = _debits(request, bill_month)
    if not debits:
        raise Refusal(
            "Nothing is left to debit: no unpaid invoice with bank details is outside an open request."
        )
    if len(debits) > zengin.MOST_DEBITS:
        raise Refusal("That is more debits than one file holds. Ask for one bill month at a time.")
    Debit.objects.bulk_create(debits, batch_size=1000)
    return request


def request_file(request: DebitRequest) -> bytes:
    debits = list(request.debits.order_by("pk"))
    if any(debit.status == Debit.Status.WITHDRAWN for debit in debits):
        raise Refusal("Debit request {request} was withdrawn.", request=request)
    return zengin.write_request(request.header, debits)


def withdraw_request(*, request: DebitRequest) -> int:
    """Free its unanswered invoices for another request, and return how many there were."""
    count = request.debits.filter(status=Debit.Status.AWAITING).update(status=Debit.Status.WITHDRAWN)
    if not count:
        raise Refusal("No debit of this request is awaiting its result.")
    return count


def _check_debit_date(day: date, today: date) -> None:
    if not today <= day <= today + FURTHEST_AHEAD:
        raise Refusal(
            "The debit date must be from today to {last}.", field="debit_on", last=today + FURTHEST_AHEAD
        )
    if is_bank_holiday(day):
        raise Refusal("Banks are closed on {day}.", field="debit_on", day=day)


def _debits(request: DebitRequest, bill_month: date | None) -> list[Debit]:
    debits, faults = [], {}
    for receivable, contract, new_code in _with_new_codes(bill_month):
        try:
            debits.append(_debit(request, receivable, contract, new_code))
        except Refusal as refusal:
            faults[contract.code] = refusal
    if faults:
        listed = [f"{code}: {cause}" for code, cause in faults.items()][: limits.PROBLEMS_SHOWN]
        raise Refusal("These contracts cannot be debited:\n{faults}", faults="\n".join(listed))
    return debits


def _with_new_codes(bill_month: date | None) -> Iterator[tuple[Receivable, Contract, str]]:
    receivables = debitable(bill_month).select_related("invoice__contract").order_by("invoice")
    receivables = receivables.defer("invoice__heading_json", "invoice__request_json", "invoice__bill_json")
    known: dict[int, Account] = {}
    for batch in batches(receivables.iterator()):
        known = _last_accounts({each.invoice.contract_id for each in batch}) | known
        for receivable in batch:
            contract = receivable.invoice.contract
            before, known[contract.pk] = known.get(contract.pk), account_of(contract)
            if before is None:
                yield receivable, contract, Debit.NewCode.FIRST
            else:
                same = before == known[contract.pk]
                yield receivable, contract, Debit.NewCode.SAME if same else Debit.NewCode.CHANGED


def _last_accounts(contract_ids: set[int]) -> dict[int, Account]:
    """The account of each contract's latest debit, leaving out those that the bank never took up."""
    asked = Debit.objects.filter(invoice__contract__in=contract_ids).exclude(status=Debit.Status.WITHDRAWN)
    asked = asked.exclude(result__in=[Debit.Result.NO_ACCOUNT, Debit.Result.NO_MANDATE])
    latest = Debit.objects.filter(
        pk__in=asked.values("invoice__contract").annotate(last=Max("pk")).values("last")
    )
    return {row[0]: row[1:] for row in latest.values_list("invoice__contract", *Debit.ACCOUNT_FIELDS)}


def account_of(holder: Contract | Debit) -> Account:
    return tuple(getattr(holder, name) for name in Debit.ACCOUNT_FIELDS)


def _debit(request: DebitRequest, receivable: Receivable, contract: Contract, new_code: str) -> Debit:
    if receivable.outstanding > zengin.LARGEST_AMOUNT:
        raise Refusal("One debit can be at most {limit:,} yen.", limit=zengin.LARGEST_AMOUNT)
    return Debit(
        request=request,
        invoice_id=receivable.invoice_id,
        customer_number=f"{receivable.invoice.number.replace('-', '')}{request.pk:08}",
        amount=receivable.outstanding,
        account_holder=bank_name(contract.account_holder, width=zengin.HOLDER_WIDTH),
        new_code=new_code,
        **{name: getattr(contract, name) for name in Debit.ACCOUNT_FIELDS},
    )
