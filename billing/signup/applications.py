"""What an applicant does: send an application, verify its address, follow it and withdraw it."""

from datetime import date, datetime, timedelta

from django.conf import settings
from django.core import signing
from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.papers.contents import Offer
from billing.papers.issuing import issue_before_contract, record_shown
from billing.papers.models import Paper
from billing.papers.texts import missing_texts
from billing.signup.models import Application, link_signer
from billing.signup.switching import earliest_start
from common.errors import Refusal
from tariffs.book import TariffBook

Status = Application.Status
TIME_TO_VERIFY = timedelta(hours=24)
VISIBLE_AFTER_CLOSING = timedelta(days=90)


def takes_applications() -> bool:
    return settings.SIGNUP and not missing_texts()


def offer_of(application: Application, today: date) -> Offer:
    """What the paper before the contract is about. The application need not be saved."""
    start = application.wished_on or earliest_start(today)
    return Offer(
        conditions=application.conditions(start),
        area=TariffBook().version_on(application.plan_id, start).terms.area,
        start=start,
        awaits_reading=application.is_switch,
        name=application.name,
        site_address=application.site_address,
        payment="口座振替" if application.pays_by_debit else "請求書によるお支払い",
    )


def submit_application(*, application: Application, now: datetime) -> Application:
    """Save an application with the paper that its sender has just read, or return the one with its key."""
    if same := Application.objects.filter(key=application.key).first():
        return same
    application.submitted_at = now
    offer = offer_of(application, timezone.localdate(now))
    try:
        with transaction.atomic():
            application.paper = issue_before_contract(offer=offer, now=now)
            record_shown(paper=application.paper, now=now)
            application.save()
    except IntegrityError:
        # A double tap's other request may have saved it meanwhile.
        if same := Application.objects.filter(key=application.key).first():
            return same
        raise
    return application


def verify_address(*, application: Application) -> bool:
    """Pass an application on to staff, and return whether it was still waiting for that."""
    waiting = Application.objects.filter(pk=application.pk, status=Status.UNVERIFIED)
    return bool(waiting.update(status=Status.RECEIVED))


@transaction.atomic
def withdraw_application(*, application: Application, now: datetime) -> None:
    stored = locked_while_open(application)
    stored.message = ""
    close(stored, Status.WITHDRAWN, now)


def forget_unverified(applications: QuerySet[Application]) -> None:
    """Delete those of these whose address was never verified, with their papers."""
    _forget(applications.filter(status=Status.UNVERIFIED))


def forget_closed(now: datetime) -> None:
    """Delete declined and withdrawn applications whose links have expired, unless a switch is to cancel."""
    expired = Application.objects.filter(closed_at__lte=now - VISIBLE_AFTER_CLOSING)
    _forget(expired.filter(status__in=[Status.DECLINED, Status.WITHDRAWN], switch_to_cancel=False))


@transaction.atomic
def _forget(applications: QuerySet[Application]) -> None:
    papers = list(applications.select_for_update().values_list("paper", flat=True))
    applications.filter(paper__in=papers).delete()
    Paper.objects.filter(pk__in=papers).delete()


def lapsed(now: datetime) -> QuerySet[Application]:
    return Application.objects.filter(status=Status.UNVERIFIED, submitted_at__lt=now - TIME_TO_VERIFY)


def followable(now: datetime) -> QuerySet[Application]:
    """The applications whose links still work."""
    recent = Application.objects.filter(Q(closed_at=None) | Q(closed_at__gt=now - VISIBLE_AFTER_CLOSING))
    return recent.exclude(pk__in=lapsed(now)).select_related("plan")


def linked_by(key: str, now: datetime) -> Application | None:
    try:
        return followable(now).filter(pk=link_signer().unsign(key)).first()
    except signing.BadSignature:
        return None


def locked_while_open(application: Application) -> Application:
    """Lock the application and read it again. Refuses one that has been closed meanwhile."""
    stored = Application.objects.select_for_update().get(pk=application.pk)
    if not stored.is_open:
        raise Refusal("This application has already been answered or withdrawn.")
    return stored


def close(application: Application, status: str, now: datetime) -> None:
    """Save a locked application as closed, without the numbers that only its contract needed."""
    application.status, application.closed_at = status, now
    application.switch_to_cancel = status != Status.ACCEPTED and application.requested_on is not None
    application.nanaco, application.member_number, application.account = "", "", {}
    application.save()
