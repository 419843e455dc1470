"""One-off charges and credits."""

from django.db import transaction

from billing.contracts.audit import Audit, Kind, check_line, record_event
from billing.contracts.models import Contract
from billing.contracts.state import locked_state, terms_for
from billing.invoicing.models import Invoice, OneOffCharge
from billing.receivables.interest import drop_charge
from common.errors import Refusal
from common.text import Text
from tariffs.book import TariffBook

LONGEST_LABEL = 100
# In yen, either way. They are there to catch a slip of the keyboard.
LOW_VOLTAGE_LIMIT = 1_000_000
HIGH_VOLTAGE_LIMIT = 100_000_000


@transaction.atomic
def add_one_off(
    *,
    contract: Contract,
    label: str,
    amount: int,
    act: Audit,
    label_en: str = "",
    taxable: bool = True,
    concerns: Invoice | None = None,
) -> OneOffCharge:
    """Add a charge, or with a negative amount a credit, to the contract's next invoice.

    `label` is the reason that the customer reads. `concerns` is the invoice whose period of supply it is
    about, if not the one that it will go on.
    """
    check_line(label, field="label", max_length=LONGEST_LABEL)
    if label_en:
        check_line(label_en, field="label_en", max_length=LONGEST_LABEL)
    terms = terms_for(locked_state(contract).conditions[-1], TariffBook())
    limit = LOW_VOLTAGE_LIMIT if terms.voltage == "low" else HIGH_VOLTAGE_LIMIT
    if not isinstance(amount, int) or not 0 < abs(amount) <= limit:
        raise Refusal(
            "Give whole yen from 1 to {limit:,}, with a minus sign for a credit.", field="amount", limit=limit
        )
    charge = OneOffCharge(contract=contract, label=label, label_en=label_en, amount=amount, taxable=taxable)
    facts = _facts(charge)
    if concerns:
        if not Invoice.objects.live().filter(pk=concerns.pk, contract=contract).exists():
            raise Refusal("Choose an invoice of this contract that is in force.", field="concerns")
        charge.supply_start, charge.supply_end = concerns.start, concerns.end
        facts["invoice"] = concerns.number
    charge.save()
    record_event(contract=contract, kind=Kind.ONE_OFF, act=act, after=facts)
    return charge


@transaction.atomic
def withdraw_one_off(*, charge: OneOffCharge, act: Audit) -> None:
    contract = locked_state(charge.contract).contract
    current = contract.one_offs.filter(pk=charge.pk, invoice=None).first()
    if current is None:
        raise Refusal("This has been billed or withdrawn. To undo a billed amount, add its opposite.")
    drop_charge(current)
    record_event(contract=contract, kind=Kind.ONE_OFF_WITHDRAWN, act=act, before=_facts(charge))


def _facts(charge: OneOffCharge) -> dict[str, object]:
    return {"label": Text(charge.label, charge.label_en), "amount": charge.amount, "taxable": charge.taxable}
