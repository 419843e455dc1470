"""The mail that confirms a step of a contract's life, which several of the steps send."""

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext

from billing.contracts.audit import Kind
from billing.contracts.history_wording import change_lines
from billing.contracts.models import Contract, ContractEvent
from billing.invoicing.models import Invoice, Issuer
from billing.statements.mail.letters import Letter
from billing.statements.mail.outbox import queue_mail
from billing.workflows.lifecycle.final_bills import voided_last_month


def confirm_by_mail(*, contract: Contract, event: ContractEvent, for_non_payment: bool = False) -> None:
    """Mail the customer what a history entry changed, with its reason only if we decided the change."""
    ours = event.kind == Kind.CHANGE_BY_US
    with translation.override(settings.LANGUAGE_CODE):
        context = {
            "contract": contract,
            "event": event,
            "ours": ours,
            "for_non_payment": for_non_payment,
            "is_move_out": event.kind == Kind.MOVE_OUT,
            "final_bill_follows": event.kind == Kind.MOVE_OUT and _final_bill_follows(contract),
            "lines": change_lines(event, leave_out=["confirmed"], in_full=True),
            "issuer": Issuer.objects.first(),
        }
        subject = gettext("About your electricity contract {code}: {step}")
        letter = Letter(
            key=f"contract-event:{event.pk}",
            customer_id=contract.customer_id,
            subject=subject.format(code=contract.code, step=event.get_kind_display()),
            text=render_to_string("mail/contract_step.txt", context),
            paper_text=render_to_string("mail/contract_step.txt", context | {"on_paper": True}).strip(),
        )
    queue_mail(letters=[letter], now=event.recorded_at)


def _final_bill_follows(contract: Contract) -> bool:
    is_billed = contract.end and Invoice.objects.live().filter(contract=contract, end=contract.end).exists()
    return not (is_billed or voided_last_month(contract))
