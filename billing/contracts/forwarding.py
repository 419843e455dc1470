"""Where post goes after a move.

Until its end a contract's post goes to the customer's address, and from then on to its forwarding address.
If the customer has left home, that becomes their address. If they only gave up one of several sites, it
serves that contract alone.
"""

from collections.abc import Iterable, Mapping
from copy import copy
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.customers import has_moved
from billing.contracts.locking import lock_contract_rows, lock_customers
from billing.contracts.models import FORWARDING_FIELDS, Contract, Customer
from billing.contracts.parsers import parse_address, parse_phone, parse_postcode
from billing.contracts.self_service import change_contact
from billing.contracts.state import locked_state
from common.errors import Refusal

# A letter printed this shortly before the end would arrive after the customer has left.
TIME_IN_THE_POST = timedelta(days=3)
_PARSERS = dict(zip(FORWARDING_FIELDS, (parse_postcode, parse_address, parse_phone), strict=True))


def read_forwarding(given: Mapping[str, str]) -> dict[str, str]:
    """Parse the `FORWARDING_FIELDS`. All may be blank, but a postcode and an address go together."""
    read = dict.fromkeys(FORWARDING_FIELDS, "")
    for name, parse in _PARSERS.items():
        try:
            if given.get(name):
                read[name] = parse(given[name])
        except Refusal as refusal:
            refusal.field = name
            raise
    for name in ("forwarding_postcode", "forwarding_address"):
        if any(read.values()) and not read[name]:
            raise Refusal("Give both the postcode and the address.", field=name)
    return read


@transaction.atomic
def set_forwarding(*, contract: Contract, given: Mapping[str, str], act: Audit) -> None:
    """Set or clear the forwarding address of a contract that has an end, and of reserves that end with it."""
    after = read_forwarding(given)
    stored = locked_state(contract).contract
    if stored.end is None and any(after.values()):
        raise Refusal("Record the move-out first.")
    before = {name: getattr(stored, name) for name in after}
    if before != after:
        Contract.objects.filter(Q(pk=stored.pk) | Q(main_contract=stored, end=stored.end)).update(**after)
        record_event(
            contract=stored, kind=Kind.FORWARDING, act=act, day=stored.end, before=before, after=after
        )
        _follow(stored.pk, act)


def follow_moves(*, now: datetime) -> None:
    """Give the customers whose day of moving has come their new addresses."""
    act = Audit(by="", at=now)
    moved = Contract.objects.filter(end__lte=act.today, main_contract=None).exclude(forwarding_address="")
    for pk in list(moved.order_by("end", "pk").values_list("pk", flat=True)):
        _follow(pk, act)


def leaves_home(contract: Contract, *, end: date, address: str) -> bool:
    """Whether all the customer's post should follow: it goes to this site, or no other site remains."""
    staying = contract.customer.contracts.filter(main_contract=None).exclude(pk=contract.pk)
    sites = staying.exclude(end__lte=end).values_list("site_address", flat=True)
    is_home = not has_moved(contract.customer.address, contract.site_address)
    return contract.main_contract_id is None and (
        is_home or not any(has_moved(each, address) for each in sites)
    )


def homes_left(customer_ids: Iterable[int], day: date) -> dict[int, Contract]:
    """By customer, the contract whose forwarding address is due to have become theirs by that day."""
    ended = Contract.objects.filter(customer__in=customer_ids, end__lte=day).exclude(forwarding_address="")
    return {
        each.customer_id: each
        for each in ended.select_related("customer").order_by("end", "pk")
        if each.end and leaves_home(each, end=each.end, address=each.forwarding_address)
    }


def addressee(contract: Contract, today: date) -> Customer:
    """The contract's customer, with the address that its post goes to on that day. Never save it."""
    if not (contract.forwarding_address and contract.end and contract.end <= today):
        return contract.customer
    moved = copy(contract.customer)
    moved.postcode, moved.address = contract.forwarding_postcode, contract.forwarding_address
    return moved


@transaction.atomic
def _follow(contract_id: int, act: Audit) -> None:
    forwarded = Contract.objects.filter(customer__contracts=contract_id).exclude(forwarding_address="")
    lock_contract_rows({contract_id, *forwarded.values_list("pk", flat=True)})
    lock_customers(Contract.objects.filter(pk=contract_id).values_list("customer", flat=True))
    contract = Contract.objects.select_related("customer").get(pk=contract_id)
    end, address = contract.end, contract.forwarding_address
    if end and end <= act.today and address and leaves_home(contract, end=end, address=address):
        change_contact(
            customer=contract.customer,
            postcode=contract.forwarding_postcode,
            address=address,
            phone=contract.forwarding_phone or contract.customer.phone,
            act=act,
        )
        cleared = dict.fromkeys(FORWARDING_FIELDS, "")
        forwarded.filter(Q(pk=contract_id) | Q(main_contract=contract)).update(**cleared)
