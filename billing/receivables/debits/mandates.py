"""Whether a contract's account may be debited.

A mandate is suspended while the bank's rejection of the contract's present account stands. That is read
from the debits themselves, so a new account ends it, whichever way the account was entered.
"""

from collections.abc import Sequence

from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.banks.accounts import debit_branch_at
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.receivables.models import Debit
from billing.receivables.models.debits import failure_count
from common.db import filter_in_batches
from common.errors import Refusal

# The first request and two retries.
MOST_FAILURES = 3


def suspensions() -> QuerySet[Debit]:
    """The debits whose results keep a mandate suspended."""
    present_account = {name: F(f"invoice__contract__{name}") for name in Debit.ACCOUNT_FIELDS} | {
        "branch_code": debit_branch_at("invoice__contract")
    }
    collected_later = Debit.objects.filter(
        status=Debit.Status.DEBITED,
        invoice__contract=OuterRef("invoice__contract"),
        request__debit_on__gt=OuterRef("request__debit_on"),
        **{name: OuterRef(name) for name in Debit.ACCOUNT_FIELDS},
    )
    return Debit.objects.filter(
        ~Exists(collected_later),
        status=Debit.Status.FAILED,
        result__in=Debit.REJECTIONS,
        resumed_on=None,
        **present_account,
    )


def mandate_suspended(contract: str) -> Exists:
    """A query condition: whether the contract at the lookup path `contract` has a suspended mandate."""
    return Exists(suspensions().filter(invoice__contract=OuterRef(contract)))


def debited_accounts(bills: Sequence[tuple[Contract, Invoice | None]]) -> list[str]:
    """For each invoice about to be issued, the number of the account that it will be debited from, or "".

    Each is given as its contract and the invoice that it replaces, if any, whose failed debits count.
    """
    bills_by_debit = [(contract, replaced) for contract, replaced in bills if contract.account_number]
    contract_ids = {contract.pk for contract, _ in bills_by_debit}
    stopped = suspensions().values_list("invoice__contract", flat=True)
    suspended = set(filter_in_batches(stopped, "invoice__contract", contract_ids))
    spent = Invoice.objects.alias(failures=failure_count("")).filter(failures__gte=MOST_FAILURES)
    replaced_ids = [replaced.pk for _, replaced in bills_by_debit if replaced]
    given_up = set(filter_in_batches(spent.values_list("pk", flat=True), "pk", replaced_ids))
    return [
        "" if contract.pk in suspended or (replaced and replaced.pk in given_up) else contract.passbook_number
        for contract, replaced in bills
    ]


@transaction.atomic
def resume_mandate(*, contract: Contract, act: Audit) -> None:
    """Let a suspended mandate's account be debited again."""
    if not act.reason:
        raise Refusal("Give a reason, which is kept in the history.", field="reason")
    rejections = list(suspensions().filter(invoice__contract=contract).values_list("pk", flat=True))
    if not Debit.objects.filter(pk__in=rejections, resumed_on=None).update(resumed_on=act.today):
        raise Refusal("The direct debit of contract {code} is not suspended.", code=contract.code)
    record_event(
        contract=contract,
        kind=Kind.MANDATE,
        act=act,
        day=act.today,
        before={"mandate": "suspended"},
        after={"mandate": "active"},
    )
