"""Taking a customer's request, and answering it."""

from collections.abc import Collection
from datetime import date, datetime, timedelta

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.contracts.audit import Audit
from billing.contracts.forwarding import read_forwarding
from billing.contracts.models import SIZE_FIELDS, Contract
from billing.contracts.state import locked_state
from billing.notices import request_input
from billing.notices.audience import contracts_on
from billing.notices.mailing import letters_to
from billing.notices.models import CustomerRequest, Notice
from billing.statements.mail.letters import Letterhead
from billing.statements.mail.outbox import queue_mail
from common.errors import Refusal
from common.formats import long_date
from common.text import Text

Kind, Status = CustomerRequest.Kind, CustomerRequest.Status
FURTHEST_AHEAD = timedelta(days=730)
# From the contract rules' fields to those of `ChangeRequestInput`.
_INPUT_FIELDS = dict.fromkeys(SIZE_FIELDS, "size") | {"end": "wished_on", "effective_from": "wished_on"}


@transaction.atomic
def make_request(
    *, contract: Contract, wish: request_input.ChangeRequestInput, now: datetime, notice: Notice | None = None
) -> CustomerRequest:
    """Save a customer's request, if `review_request` passes it. A move-out is acknowledged by mail."""
    request = review_request(contract=contract, wish=wish, now=now, notice=notice)
    request.save()
    _acknowledge(request, now)
    return request


@transaction.atomic
def review_request(
    *, contract: Contract, wish: request_input.ChangeRequestInput, now: datetime, notice: Notice | None = None
) -> CustomerRequest:
    """The request, unsaved. Refuses one that staff could not accept, naming the input's field."""
    contract, today = locked_state(contract).contract, timezone.localdate(now)
    if notice:
        _check_notice(notice, contract, today)
    _check_input(wish, today)
    if contract.requests.filter(status=Status.OPEN).exists():
        raise Refusal("This contract has a request that is waiting for our answer. Withdraw that one first.")
    request = CustomerRequest(
        contract=contract, notice=notice, made_at=now, **vars(wish) | read_forwarding(vars(wish))
    )
    try:
        _dry_run(request, now)
    except Refusal as refusal:
        refusal.field = _INPUT_FIELDS.get(refusal.field, refusal.field)
        raise
    if wish.size is not None:
        request.size_unit = request_input.size_unit(request)
    return request


@transaction.atomic
def withdraw_request(*, request: CustomerRequest, now: datetime) -> None:
    _close(request, status=Status.WITHDRAWN, decided_at=now)
    _acknowledge(request, now, is_withdrawn=True)


@transaction.atomic
def accept_request(
    *,
    request: CustomerRequest,
    act: Audit,
    day: date | None = None,
    confirmed: Collection[Text] = (),
    exception: str = "",
) -> None:
    """Change the contract as requested, and mail the customer `act.reason`.

    The change takes effect on the planned day, unless `day` is given.
    """
    day = day or request_input.planned_day(request)
    _decide(request, Status.ACCEPTED, act, effective_on=day)
    request_input.carry_out(request=request, day=day, act=act, confirmed=confirmed, exception=exception)


@transaction.atomic
def decline_request(*, request: CustomerRequest, act: Audit) -> None:
    """Close the request, and mail the customer `act.reason`."""
    if not act.reason:
        raise Refusal("Give the customer a reason.", field="reason")
    _decide(request, Status.DECLINED, act)


def _check_notice(notice: Notice, contract: Contract, today: date) -> None:
    concerned = contracts_on(notice.plans.all(), since=today).filter(pk=contract.pk)
    if not (notice.takes_requests(today) and concerned.exists()):
        raise Refusal("This notice takes no requests for the contract.")


def _check_input(asked: request_input.ChangeRequestInput, today: date) -> None:
    if (asked.plan is not None) != (asked.kind == Kind.PLAN):
        raise Refusal("A plan is given for a change of plan, and only then.", field="plan")
    if asked.kind != Kind.PLAN and (asked.size is not None) != (asked.kind == Kind.SIZE):
        raise Refusal("A change of size needs a size, and the end of a contract has none.", field="size")
    if not today < asked.wished_on <= today + FURTHEST_AHEAD:
        raise Refusal("Choose a date from tomorrow up to two years ahead.", field="wished_on")


@transaction.atomic
def _dry_run(request: CustomerRequest, now: datetime) -> None:
    """Make the real change and undo it, so that asking and accepting are judged by the same rules."""
    day, act = request_input.planned_day(request), Audit(by="", at=now)
    request_input.carry_out(request=request, day=day, act=act, confirmed=request_input.to_confirm(request))
    transaction.set_rollback(True)


def _acknowledge(request: CustomerRequest, now: datetime, *, is_withdrawn: bool = False) -> None:
    if request.kind != Kind.MOVE_OUT:
        return
    head = Letterhead()
    letter = head.write(
        f"request-{'withdrawn' if is_withdrawn else 'received'}:{request.pk}",
        request.contract.customer,
        title=f"お引越し・ご解約のお申し込みを{'取り下げました' if is_withdrawn else '受け付けました'}",
        body=head.body("mail/move_request.txt", {"request": request, "is_withdrawn": is_withdrawn}),
        path=f"/contracts/{request.contract_id}/move/",
    )
    queue_mail(letters=[letter], now=now)


def _close(request: CustomerRequest, **outcome: object) -> None:
    if not CustomerRequest.objects.filter(pk=request.pk, status=Status.OPEN).update(**outcome):
        raise Refusal("This request has already been answered or withdrawn.")


def _move_details(request: CustomerRequest, end: date) -> str:
    lines = [_("Your last day of use is {day}.").format(day=long_date(end - timedelta(1)))]
    if request.forwarding_address:
        address = _("Your new address: 〒{postcode} {address}")
        lines.append(address.format(postcode=request.forwarding_postcode, address=request.forwarding_address))
    return "\n".join(
        [*lines, _("Your final bill covers the days before the end of supply, and comes separately.")]
    )


def _decide(request: CustomerRequest, status: str, audit: Audit, effective_on: date | None = None) -> None:
    _close(
        request,
        status=status,
        decided_by=audit.by,
        decided_at=audit.at,
        reason=audit.reason,
        effective_on=effective_on,
    )
    contract = request.contract
    with translation.override("ja"):
        if effective_on:
            title = _("We have accepted your request")
            outcome = _("It takes effect on {day}.").format(day=long_date(effective_on))
            if request.kind == Kind.MOVE_OUT:
                outcome += _move_details(request, effective_on)
        else:
            title, outcome = _("We could not accept your request"), _("Your contract stays as it is.")
        paragraphs = [f"{contract.code} {contract.site_address}\n{request.summary}", outcome, audit.reason]
    body = "\n\n".join(filter(None, paragraphs))
    letters = letters_to(
        [contract.customer], key=f"request:{request.pk}", title=title, body=body, path="/notices/"
    )
    queue_mail(letters=letters, now=audit.at)
