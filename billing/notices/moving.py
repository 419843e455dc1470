"""How a customer's moves stand, from the request until the final bill."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from billing.contracts.models import Contract, ContractEvent
from billing.invoicing.models import Invoice
from billing.notices.models import CustomerRequest

Status = CustomerRequest.Status
# How long a refusal, or an end that gets no final bill, is still shown.
SHOWN_FOR = timedelta(30)


@dataclass(frozen=True)
class Move:
    """A move that is asked for, declined or settled. An end that staff entered has no `request`."""

    contract: Contract
    request: CustomerRequest | None

    @property
    def status(self) -> str:
        return self.request.status if self.request else Status.ACCEPTED

    @property
    def details(self) -> Contract | CustomerRequest:
        """Where the forwarding address is: on the request until it is accepted."""
        return self.request if self.request and self.status != Status.ACCEPTED else self.contract

    @property
    def last_day(self) -> date | None:
        end = self.details.wished_on if isinstance(self.details, CustomerRequest) else self.contract.end
        return end and end - timedelta(1)


def moves_among(contracts: QuerySet[Contract], today: date) -> list[Move]:
    since = today - SHOWN_FOR
    requests = CustomerRequest.objects.filter(contract__in=contracts, kind=CustomerRequest.Kind.MOVE_OUT)
    latest = {each.contract_id: each for each in requests.select_related("contract").order_by("pk")}
    ending = contracts.filter(
        Exists(ContractEvent.objects.filter(contract=OuterRef("pk"), kind=ContractEvent.Kind.MOVE_OUT)),
        ~Exists(Invoice.objects.live().filter(contract=OuterRef("pk"), end=OuterRef("end"))),
        Q(main_contract=None) | Q(pk__in=latest),
        end__gte=since,
    )
    moves = {}
    for contract in ending:
        asked = latest.get(contract.pk)
        moves[contract.pk] = Move(contract, asked if asked and asked.status == Status.ACCEPTED else None)
    for pk, asked in latest.items():
        is_refused = asked.status == Status.DECLINED and timezone.localdate(asked.decided_at) >= since
        if asked.status == Status.OPEN or (is_refused and asked.contract.end is None):
            moves[pk] = Move(asked.contract, asked)
    return list(moves.values())
