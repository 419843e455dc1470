"""Apply what the rows of a contracts file say of their customers, in memory."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy

from django.utils.translation import gettext

from billing.contracts.audit import Facts, customer_facts
from billing.contracts.customers import has_moved
from billing.contracts.logins import check_not_staff, staff_addresses
from billing.contracts.models import CUSTOMER_FIELDS, Contract, Customer
from billing.workflows.contract_import.entries import Entry
from billing.workflows.contract_import.headings import SITE_POSTCODE
from common.errors import Refusal

_FIELDS = {{"type": "customer_type", "address": "billing_address"}.get(n, n): n for n in CUSTOMER_FIELDS}
# Nothing is billed by these, and a company's sites often each have their own.
_MAY_DIFFER = ("name_kana", "postcode", "phone")


class PendingCustomers:
    """The edits that a file makes to its customers. Once `settle` has run, `changed` has their IDs."""

    def __init__(self) -> None:
        self.changed: set[str] = set()
        # How many new customers have no e-mail address.
        self.unreachable = 0
        self._staff = staff_addresses()
        # Each customer with their stored values, which a new one lacks.
        self._edited: dict[str, tuple[Customer, Customer | None]] = {}
        # By column and customer, the row whose value stands.
        self._rows = defaultdict[str, dict[str, int]](dict)

    def edit(self, contract: Contract, entry: Entry) -> None:
        """Apply a row to the contract's customer. The contract must still have its stored place of use."""
        customer, values = contract.customer, entry.values
        if customer.code not in self._edited:
            self._edited[customer.code] = (customer, copy(customer) if customer.pk else None)
        if customer.pk and customer.email and values.get("email", "") is None:
            cause = Refusal(
                "A blank keeps the stored e-mail address. Write なし to remove it.", field="email"
            )
            entry.notice(cause, once=True)
        for column in _FIELDS:
            if column in values and column != "postcode":
                self._set(customer, column, values[column], entry)
        with entry.listing_refusal():
            check_not_staff(values.get("email") or "", self._staff)
        self._follow_site_address(contract, entry)
        self._set_postcode(customer, entry)

    def settle(self) -> list[str]:
        """Decide each customer's delivery, now that every row is in, and return what staff should know."""
        notes = []
        for code, (customer, stored) in self._edited.items():
            if not customer.email:
                customer.delivery = Customer.Delivery.PAPER
                self.unreachable += stored is None
            elif stored and not stored.email and code not in self._rows["delivery"]:
                customer.delivery = Customer.Delivery.EMAIL
            if stored and code not in self._rows["postcode"] and has_moved(stored.address, customer.address):
                customer.postcode = ""
            if not stored or customer_facts(stored) != customer_facts(customer):
                self.changed.add(code)
            if stored:
                notes += [f"{code}: {note}" for note in _delivery_notes(stored, customer)]
        return notes

    def history(self, code: str) -> tuple[Facts, Facts] | None:
        """A stored customer's facts before and after the file, if the history has anything to say."""
        customer, stored = self._edited[code]
        if stored is None:
            return None
        before, after = customer_facts(stored), customer_facts(customer)
        if code not in self._rows["billing_address"]:
            before["address"] = after["address"]  # It followed the place of use, which has its own entry.
        return (before, after) if before != after else None

    def _set(self, customer: Customer, column: str, value: str | None, entry: Entry) -> None:
        name, rows = _FIELDS[column], self._rows[column]
        if not value:
            # なし is read as "". A blank clears nothing: it may be a further contract's row, left empty.
            if value == "" and customer.code not in rows:
                setattr(customer, name, "")
        elif (first := rows.setdefault(customer.code, entry.row)) == entry.row:
            setattr(customer, name, value)
        elif value != (given := getattr(customer, name)):
            cause = Refusal("Row {row} gives this customer “{value}”.", field=column, row=first, value=given)
            if column in _MAY_DIFFER:
                entry.notice(Refusal("{cause} That one is kept.", field=column, cause=cause))
            else:
                entry.refuse(cause)

    def _follow_site_address(self, contract: Contract, entry: Entry) -> None:
        """Take the customer's address from their first site, and follow corrections to that site's."""
        customer = contract.customer
        if "address" not in entry.values or customer.code in self._rows["billing_address"]:
            return
        is_home = customer.address in ("", contract.site_address)
        if is_home and self._rows["address"].setdefault(customer.code, entry.row) == entry.row:
            customer.address = entry.values["address"]

    def _set_postcode(self, customer: Customer, entry: Entry) -> None:
        """Take a postcode only where it belongs to the address that paper is sent to."""
        values = entry.values
        is_home = values.get("address", customer.address) == customer.address
        if is_home and SITE_POSTCODE in values and not values.get("postcode"):
            self._set(customer, "postcode", values[SITE_POSTCODE], entry)
        elif "postcode" in values and (is_home or values.get("billing_address")):
            self._set(customer, "postcode", values["postcode"], entry)
        elif column := next(filter(values.get, ("postcode", SITE_POSTCODE)), None):
            cause = Refusal(
                "The postcode of a place of use is not kept where the customer's address is another.",
                field=column,
            )
            entry.notice(cause, once=True)


def _delivery_notes(stored: Customer, customer: Customer) -> Iterator[str]:
    if stored.postcode and not customer.postcode and has_moved(stored.address, customer.address):
        text = gettext("The address changes and no postcode is given for it, so {postcode} is removed.")
        yield text.format(postcode=stored.postcode)
    if stored.email and not customer.email:
        yield gettext("The e-mail address is removed. The customer loses their login, and gets paper.")
    elif stored.delivery != customer.delivery:
        yield gettext("Delivery of statements changes to: {way}.").format(way=customer.get_delivery_display())
