"""A sample application for direct debit and a sample move, both waiting for staff."""

from datetime import date, datetime, timedelta

from billing.contracts.banks.names import SAMPLE_BANK
from billing.contracts.models import BANK_FIELDS, Contract
from billing.notices.models import CustomerRequest
from billing.notices.request_input import ChangeRequestInput
from billing.notices.requests import make_request
from billing.receivables.debits.applications import apply_for_debit


def add_errands(*, today: date, now: datetime) -> None:
    account = dict(zip(BANK_FIELDS, (SAMPLE_BANK, "001", "1", "0000123", "ミホン サクラ"), strict=True))
    for contract in Contract.objects.filter(code="S-NEWCOMER"):
        apply_for_debit(contract=contract, account=account, now=now)
    wish = ChangeRequestInput(
        kind=CustomerRequest.Kind.MOVE_OUT,
        wished_on=today + timedelta(21),
        forwarding_postcode="000-0000",
        forwarding_address="奈良県見本市あおば台8-9",
    )
    for contract in Contract.objects.filter(code="S-NIGHT"):
        make_request(contract=contract, wish=wish, now=now)
