"""Issuing the papers, and sending them by mail or by post."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date, datetime

from django.db import transaction
from django.utils import timezone, translation

from billing.contracts.history_wording import change_lines
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, ContractEvent, Customer
from billing.contracts.state import ContractState
from billing.invoicing.models import Issuer
from billing.papers.consent import record_consent, standing_consent
from billing.papers.contents import Offer, Section, after_contract, before_contract
from billing.papers.models import Paper
from billing.papers.pdf import paper_pdf
from billing.papers.texts import missing_texts
from billing.statements.mail.letters import Letterhead
from billing.statements.mail.outbox import queue_mail
from billing.statements.models import Mail
from billing.statements.pdf.document import LANGUAGE
from common.errors import Refusal
from tariffs.samples import is_demo_database

__all__ = [
    "issue_after_change",
    "issue_after_contract",
    "issue_before_contract",
    "issue_by_hand",
    "paper_pdf",
    "record_consent",
    "record_posted",
    "record_shown",
]


def _offer_of(contract: Contract, day: date, *, payment: str = "") -> Offer:
    """A contract's conditions on that day. Without `payment`, only a debit is named."""
    conditions = ContractState(contract, list(contract.conditions.all())).conditions_on(day)
    return Offer(
        conditions=conditions,
        area=contract.supply_point.area,
        start=max(day, contract.start),
        name=contract.customer.name,
        site_address=contract.site_address,
        payment=payment or ("口座振替" if contract.account_number else ""),
    )


def issue_before_contract(*, offer: Offer, now: datetime) -> Paper:
    """Freeze the paper that is due before a contract. It belongs to nobody yet, and nothing is sent."""
    with translation.override(LANGUAGE):
        return _freeze(Paper.Kind.BEFORE, offer, before_contract(offer), now)


def record_shown(*, paper: Paper, now: datetime) -> None:
    """Record that the paper was shown on screen. The first time is the one that is kept."""
    Paper.objects.filter(pk=paper.pk, shown_at=None).update(shown_at=now)
    paper.refresh_from_db(fields=["shown_at"])


def record_posted(*, paper: Paper, now: datetime) -> None:
    """Record that staff have printed and posted the paper themselves, so that no letter encloses it."""
    paper.posted_at = now
    paper.save(update_fields=["posted_at"])


@transaction.atomic
def issue_after_contract(
    *, contract: Contract, contracted_on: date, now: datetime, before: Paper | None = None
) -> Paper:
    """Freeze and send the paper that is due after a contract. `before` is filed and sent with it."""
    if before and before.contract_id not in (None, contract.pk):
        raise Refusal("The paper {number} belongs to another contract.", number=before.number)
    day = max(contracted_on, contract.start)
    offer = _offer_of(contract, day, payment=before.contents["payment"] if before else "")
    with translation.override(LANGUAGE):
        sections = after_contract(offer, contract=contract, contracted_on=contracted_on)
    paper = _freeze(Paper.Kind.AFTER, offer, sections, now)
    _deliver(papers=[before, paper] if before else [paper], contract=contract, now=now)
    return paper


@transaction.atomic
def issue_after_change(*, contract: Contract, event: ContractEvent) -> Paper | None:
    """Freeze and send the paper for a change in a contract's history. None while texts are missing."""
    if missing_texts():
        return None
    changed_on, now = timezone.localdate(event.recorded_at), event.recorded_at
    offer = _offer_of(contract, event.effective_from or changed_on)
    with translation.override(LANGUAGE):
        lines = change_lines(event, leave_out=["confirmed"], in_full=True)
        changes = [event.get_kind_display(), *(line.replace(": ", "：", 1) for line in lines)]
        sections = after_contract(offer, contract=contract, contracted_on=changed_on, changes=changes)
    paper = _freeze(Paper.Kind.CHANGE, offer, sections, now)
    _deliver(papers=[paper], contract=contract, now=now)
    return paper


@transaction.atomic
def issue_by_hand(*, contract: Contract, kind: str, contracted_on: date | None, now: datetime) -> Paper:
    """Freeze and send the paper before or after a contract, with today's terms or those at its start."""
    today = timezone.localdate(now)
    if contract.end and contract.end <= today:
        raise Refusal("Supply under this contract has ended.")
    if kind == Paper.Kind.BEFORE and contract.start < today:
        raise Refusal("Supply has begun, so it is too late for the paper before a contract.", field="kind")
    offer = _offer_of(contract, today)
    with translation.override(LANGUAGE):
        if kind == Paper.Kind.BEFORE:
            sections = before_contract(offer)
        elif contracted_on and contracted_on <= today:
            sections = after_contract(offer, contract=contract, contracted_on=contracted_on)
        else:
            raise Refusal(
                "Give the day on which the contract was made, today or earlier.", field="contracted_on"
            )
    paper = _freeze(kind, offer, sections, now)
    _deliver(papers=[paper], contract=contract, now=now)
    return paper


def _freeze(kind: str, offer: Offer, sections: list[Section], now: datetime) -> Paper:
    contents = {
        "addressee": offer.name,
        "payment": offer.payment,
        "issuer": Issuer.objects.get().name,
        "is_sample": is_demo_database(),
        "sections": [asdict(section) for section in sections],
    }
    return Paper.objects.create(kind=kind, contents=contents, issued_at=now)


def _deliver(*, papers: Sequence[Paper], contract: Contract, now: datetime) -> None:
    """File papers under a contract and queue their one letter: a mail with consent, and else for the post."""
    lock_customers([contract.customer_id])
    customer, last = Customer.objects.get(pk=contract.customer_id), papers[-1]
    by_mail = standing_consent(customer) is not None
    enclosed = [each for each in papers if not (each.mail_id or each.posted_at)]
    letterhead = Letterhead()
    with translation.override(LANGUAGE):
        title = last.get_kind_display()
    letter = letterhead.write(
        f"paper:{last.number}",
        customer,
        title=title,
        body=letterhead.body("mail/papers.txt", {"papers": enclosed, "contract": contract}),
        path=f"/contracts/{contract.pk}/",
    )
    queue_mail(letters=[letter], now=now)
    mails = Mail.objects.filter(key=letter.key)
    if not by_mail:
        mails.update(status=Mail.Status.PAPER, next_attempt_at=None, paper_only=True)
    mail = mails.get()
    for paper in papers:
        # One that has gone already keeps the record of that.
        paper.contract, paper.mail = contract, paper.mail or mail
        paper.save(update_fields=["contract", "mail"])
