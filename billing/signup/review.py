"""What staff do with an application: track its switch, and accept or decline it."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils import translation

from billing.contracts.audit import Audit
from billing.contracts.models import Contract, Customer, SupplyPoint
from billing.contracts.plan_selection import PlanSelection
from billing.papers.consent import choose_delivery, record_consent
from billing.papers.issuing import issue_after_contract, record_posted
from billing.receivables.debits.applications import apply_for_debit
from billing.signup.applications import close, locked_while_open
from billing.signup.models import Application
from billing.statements.mail.invitations import invite, uninvited
from billing.workflows.lifecycle.moves import move_in
from common.errors import Refusal
from common.text import Text
from tariffs.book import TariffBook

Status = Application.Status
TRACKED_FIELDS = ("supply_point", "requested_on", "matched_on", "meter_change", "reading_day", "message")
_HOLDER_FIELDS = ("type", "name", "name_kana", "email", "phone", "postcode", "address", "delivery")


def possible_holders(application: Application) -> QuerySet[Customer]:
    """The customers whom the applicant may already be: the one who is moving, or those with the address."""
    if application.customer_id:
        return Customer.objects.filter(pk=application.customer_id)
    return Customer.objects.filter(user__email=application.email).order_by("code")


@transaction.atomic
def track_switch(*, application: Application, today: date) -> Application:
    """Save the `TRACKED_FIELDS` of an edited application, and the status that follows from them."""
    stored = locked_while_open(application)
    requested, matched = application.requested_on, application.matched_on
    if requested is None or requested > today:
        raise Refusal("Enter a day that is not after today.", field="requested_on")
    if matched and not requested <= matched <= today:
        raise Refusal("Enter a day from that of the request to today.", field="matched_on")
    if matched and not application.reading_day:
        raise Refusal("A switch starts on a reading day, so enter the usual one.", field="reading_day")
    for name in TRACKED_FIELDS:
        setattr(stored, name, getattr(application, name))
    stored.status = Status.MATCHED if matched else Status.REQUESTED
    stored.save()
    return stored


@transaction.atomic
def accept_application(
    *,
    application: Application,
    code: str,
    start: date,
    act: Audit,
    holder: Customer | None = None,
    confirmed: Collection[Text] = (),
    exception: str = "",
    posted: bool = False,
) -> Contract:
    """Make the contract, send its paper, pass on the bank account and invite the customer to the portal.

    The supply point, reading day and size are those of `application`, which staff may have corrected.
    Without a `holder`, a customer is made with the contract's `code` as their ID.
    `posted` says that staff have posted the paper before the contract themselves.
    """
    stored = locked_while_open(application)
    if stored.is_switch and not stored.matched_on:
        raise Refusal("Record the matching of the switch first.")
    if stored.matched_on and start < stored.matched_on:
        raise Refusal(
            "Supply cannot start before the matching on {day}.", field="start", day=stored.matched_on
        )
    for name in ("supply_point", "reading_day", "size"):
        setattr(stored, name, getattr(application, name))
    if not (stored.supply_point and stored.reading_day):
        raise Refusal(
            "A value is needed here.", field="reading_day" if stored.supply_point else "supply_point"
        )
    point = SupplyPoint.objects.filter(number=stored.supply_point).first()
    contract = stored.contract = Contract(
        code=code,
        customer=holder or Customer(code=code, **{name: getattr(stored, name) for name in _HOLDER_FIELDS}),
        supply_point=point or SupplyPoint(number=stored.supply_point),
        site_address=stored.site_address,
        start=start,
        start_kind=stored.kind,
        reading_day=stored.reading_day,
        nanaco=stored.nanaco,
    )
    points = TariffBook().version_on(stored.plan_id, start).terms.points
    if points and points.scheme and stored.member_number:
        contract.member_numbers = {points.scheme.ja: stored.member_number}
    choice = PlanSelection(conditions=stored.conditions(start), confirmed=confirmed, exception=exception)
    move_in(contract=contract, choice=choice, act=act)
    _follow_choice_of_delivery(stored, contract.customer, act)
    if posted:
        record_posted(paper=stored.paper, now=act.at)
    issue_after_contract(contract=contract, contracted_on=act.today, now=act.at, before=stored.paper)
    if stored.account:
        apply_for_debit(contract=contract, account=stored.account, now=act.at)
    if uninvited().filter(customers=contract.customer).exists():
        invite(customer=contract.customer, now=act.at)
    stored.message = ""
    close(stored, Status.ACCEPTED, act.at)
    return contract


@transaction.atomic
def decline_application(*, application: Application, act: Audit) -> None:
    """Close the application. The applicant is shown `act.reason`."""
    if not act.reason:
        raise Refusal("Give the customer a reason.", field="reason")
    stored = locked_while_open(application)
    stored.message = act.reason
    close(stored, Status.DECLINED, act.at)


def _follow_choice_of_delivery(application: Application, customer: Customer, act: Audit) -> None:
    """Give the customer the delivery that they applied with, unless they have chosen again since."""
    consents, applied_at = customer.consents, application.submitted_at
    if (consents.filter(given_at__gt=applied_at) | consents.filter(withdrawn_at__gt=applied_at)).exists():
        return
    if application.delivery == Customer.Delivery.EMAIL:
        with translation.override(application.language):
            record_consent(customer=customer, at=applied_at)
    choose_delivery(customer=customer, delivery=application.delivery, act=act)
