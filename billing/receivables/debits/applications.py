"""Taking a customer's application for direct debit, and answering it once the bank has the mandate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.locking import lock_contract_rows
from billing.contracts.models import BANK_FIELDS, Contract
from billing.contracts.parsers import parse_account_holder
from billing.receivables.debits.mandates import suspensions
from billing.receivables.models import Debit, DebitApplication, Receivable
from billing.receivables.status import payment_summary, with_payment_status
from billing.statements.mail.letters import Letterhead
from billing.statements.mail.outbox import queue_mail
from common.errors import Refusal
from common.formats import last_digits

Status = DebitApplication.Status
_TITLES = {
    Status.OPEN: "口座振替のお申し込みを受け付けました",
    Status.CONFIRMED: "口座振替のお手続きが完了しました",
    Status.DECLINED: "口座振替のお手続きができませんでした",
    Status.WITHDRAWN: "口座振替のお申し込みを取り下げました",
}


@dataclass(frozen=True)
class PaymentMethod:
    """How a contract is paid for, with its latest application."""

    contract: Contract
    is_suspended: bool
    application: DebitApplication | None

    @property
    def is_waiting(self) -> bool:
        return self.application is not None and self.application.status == Status.OPEN


def methods_of(contracts: Iterable[Contract]) -> list[PaymentMethod]:
    contracts = list(contracts)
    suspended = set(suspensions().filter(invoice__contract__in=contracts).values_list("invoice__contract"))
    applications = DebitApplication.objects.filter(contract__in=contracts).order_by("pk")
    latest = {each.contract_id: each for each in applications}
    return [PaymentMethod(each, (each.pk,) in suspended, latest.get(each.pk)) for each in contracts]


def review_application(contract: Contract, account: Mapping[str, str]) -> None:
    """Refuse an application that is incomplete, that would change nothing, or that another is ahead of."""
    for name in BANK_FIELDS:
        if not account.get(name):
            raise Refusal("Bank details must be complete or left out.", field=name)
    parse_account_holder(account["account_holder"])
    [method] = methods_of([contract])
    if method.is_waiting:
        raise Refusal("An application for this contract is being set up. Withdraw that one first.")
    if not method.is_suspended and all(getattr(contract, name) == account[name] for name in account):
        raise Refusal("This account is already the one that we debit.")


@transaction.atomic
def apply_for_debit(*, contract: Contract, account: Mapping[str, str], now: datetime) -> DebitApplication:
    """Save an application and acknowledge it by mail. `account` has `BANK_FIELDS` and any `POST_FIELDS`."""
    contract = _locked(contract.pk)
    review_application(contract, account)
    application = DebitApplication.objects.create(contract=contract, made_at=now, **account)
    _tell(application, now)
    return application


@transaction.atomic
def withdraw_application(*, application: DebitApplication, now: datetime) -> None:
    _close(application, Status.WITHDRAWN, Audit(by="", at=now))
    _tell(application, now)


def withdraw_open_applications(*, contract_ids: Iterable[int], now: datetime) -> None:
    """Withdraw those of contracts about to be given to other customers, and tell whoever applied."""
    for application in DebitApplication.objects.filter(contract__in=contract_ids, status=Status.OPEN):
        withdraw_application(application=application, now=now)


@transaction.atomic
def decline_application(*, application: DebitApplication, act: Audit) -> None:
    """Close the application, and mail the customer `act.reason`."""
    if not act.reason:
        raise Refusal("Give the customer a reason.", field="reason")
    _close(application, Status.DECLINED, act)
    _tell(application, act.at)


@transaction.atomic
def confirm_application(*, application: DebitApplication, act: Audit) -> None:
    """Put the account on the contract, and tell the customer which open bills it will pay.

    A debit that is already with the bank stays on the old account. If it fails, the retry takes the new one.
    """
    contract, account = _locked(application.contract_id), application.account
    _close(application, Status.CONFIRMED, act)
    before = {name: getattr(contract, name) for name in account}
    Contract.objects.filter(pk=contract.pk).update(**account, mandate_confirmed=False)
    record_event(contract=contract, kind=Kind.ACCOUNT, act=act, day=act.today, before=before, after=account)
    # The bank has a new mandate, so its rejections of this same account no longer stand.
    rejections = suspensions().filter(invoice__contract=contract)
    Debit.objects.filter(pk__in=list(rejections.values_list("pk", flat=True))).update(resumed_on=act.today)
    bills = [payment_summary(each, act.today) for each in open_bills(contract)]
    _tell(application, act.at, bills=[each for each in bills if each and not each.collection.reported_on])


def open_bills(contract: Contract) -> QuerySet[Receivable]:
    owed = Receivable.objects.unpaid().filter(invoice__contract=contract)
    return with_payment_status(owed).order_by("due_on", "pk")


def _locked(contract_id: int) -> Contract:
    lock_contract_rows([contract_id])
    return Contract.objects.get(pk=contract_id)


def _close(application: DebitApplication, status: str, act: Audit) -> None:
    """Close an open application, which then keeps only the digits of its number that are shown."""
    digits = {
        name: last_digits(name, getattr(application, name)) for name in ("account_number", "post_number")
    }
    still_open = DebitApplication.objects.filter(pk=application.pk, status=Status.OPEN)
    if not still_open.update(
        status=status, decided_by=act.by, decided_at=act.at, reason=act.reason, **digits
    ):
        raise Refusal("This request has already been answered or withdrawn.")
    application.refresh_from_db()


def _tell(application: DebitApplication, now: datetime, **details: object) -> None:
    head, status = Letterhead(), Status(application.status)
    letter = head.write(
        f"debit-application:{application.pk}:{status}",
        application.contract.customer,
        title=_TITLES[status],
        body=head.body("mail/debit_application.txt", {"application": application, **details}),
        path="/payments/",
    )
    queue_mail(letters=[letter], now=now)
