"""Making the demo in an empty database."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group, User
from django.db import connection, transaction

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import BillRun, Issuer
from billing.statements.models import Statement
from billing.workflows import tasks
from billing.workflows.bill_runs import runs
from billing.workflows.unsent_statements import withdraw_paid_statements
from common.errors import Refusal
from common.months import add_months, month_of, months_through
from portal.demo import records
from portal.demo.arrears import add_arrears
from portal.demo.errands import add_errands
from portal.demo.month_end import close_earlier_months
from portal.demo.notes import add_notes
from portal.demo.notices import add_notices
from portal.demo.opening import add_opening_balance
from portal.demo.paper import add_paper
from portal.demo.papers import add_bill_figures, add_papers, add_texts
from portal.demo.payments import add_correction, add_payments
from portal.demo.plans import add_plans
from portal.demo.sample_customers import supplies
from portal.demo.signup import add_applications
from portal.demo.slips import add_shop_payments, add_shop_report
from portal.demo.transfers import add_transfers
from portal.staff.users.roles import ROLES
from tariffs.book import TariffBook
from tariffs.samples import is_demo_database, mark_demo_database

STAFF_LOGIN = "staff@example.com"
ROLE_LOGINS = {f"{key}@example.com": role.name for key, role in ROLES.items()}
SAMPLE_PASSWORD = "meisai-demo"


def require_embedded_mode() -> None:
    if (
        settings.PRODUCTION
        or connection.vendor != "sqlite"
        or settings.REDIS_URL
        or "smtp" in settings.EMAIL_BACKEND
    ):
        raise Refusal(
            "The demo runs only with no database, broker or mail server set, and never in production."
        )


def claim_database() -> None:
    """Mark the database as the demo's. Refuses one with real data, which samples must never join."""
    if not is_demo_database() and (
        Customer.objects.exists() or Issuer.objects.exists() or User.objects.exists()
    ):
        raise Refusal("{folder} holds real data. Give the demo an empty DATA_DIR.", folder=settings.DATA_DIR)
    mark_demo_database()


def is_built() -> bool:
    return Contract.objects.exists()


def build(*, today: date, now: datetime) -> Iterator[date]:
    """Add the sample customers and bill them, yielding each bill month as it is done."""
    latest = records.latest_reading_day(today)
    first_month = add_months(latest, 1 - records.BILL_MONTHS)
    with transaction.atomic():
        records.add_issuer()
        add_texts()
        add_bill_figures(first_month)
        records.add_sample_fuel_prices(first_month, add_months(latest, 1))
        add_plans(first_month=first_month, today=today, now=now)
        book = TariffBook()
        for serial, supply in enumerate(supplies(), 1):
            records.add_supply(supply, serial=serial, book=book, latest=latest, today=today)
        User.objects.create_superuser(STAFF_LOGIN, STAFF_LOGIN)
        for email, role in ROLE_LOGINS.items():
            User.objects.create_user(email, email, is_staff=True).groups.add(Group.objects.get(name=role))
        User.objects.update(password=make_password(SAMPLE_PASSWORD))
        add_opening_balance(first_month=first_month, today=today, now=now, by=STAFF_LOGIN)
        for month in months_through(first_month, latest):
            run = runs.plan_run(
                bill_month=month,
                today=month.replace(day=latest.day) + timedelta(2),
                now=now,
                origin=BillRun.Origin.COMMAND,
                send=month == month_of(latest),
            )
            list(tasks.start_run(run))
            yield month
        add_notes(now=now)
        add_papers(now=now)
        add_shop_payments(today=today)
        add_paper(now=now)
        add_shop_report(today=today)
        add_payments(today=today)
        _close_earlier_statements(latest)
        add_correction(today=today, now=now)
        add_transfers(today=today)
        add_arrears(today=today, now=now)
        add_notices(today=today, now=now)
        add_errands(today=today, now=now)
        add_applications(today=today, now=now)
        close_earlier_months(today=today, now=now)


def _close_earlier_statements(latest: date) -> None:
    """Send only those of the earlier months that are still unpaid, since each costs a PDF."""
    withdraw_paid_statements(through=add_months(latest, -1))
    Statement.objects.waiting().update(released=True)


def logins() -> list[tuple[str, str]]:
    """Each featured customer's address, with their plans."""
    plans: dict[str, list[str]] = {}
    for supply in supplies():
        if supply.person.featured:
            plans.setdefault(supply.person.email, []).append(supply.plan)
    return [(email, ", ".join(codes)) for email, codes in plans.items()]
