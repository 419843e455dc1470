from datetime import date

import pytest
from django.contrib.auth.models import Group, Permission, User
from django.test import Client
from django.utils import timezone

from billing.accounting.closing import close_month
from billing.accounting.models import JournalNames
from billing.invoicing.models import Flag, Verification
from billing.metering.models import ReadingDate, UsageImport, UsageRevision
from billing.notices.models import Notice
from billing.opening.models import Tick
from billing.printing.models import PrintBatch
from billing.receivables.models import Remittance, TransferSettings
from billing.receivables.transfers.holding import hold
from billing.statements.models import Mail
from portal.api.tokens import make_customer_token
from tariffs.models import Plan, ProcurementUnit, PublishedFuelUnit, SpotDay
from tests.billing.uploads.records import add_upload
from tests.support import factories
from tests.support.money import ACCOUNT, add_money_records
from tests.support.papers import add_paper_records
from tests.support.shops import add_slip_records
from tests.support.signup import make_application


def logged_in(user):
    client = Client()
    client.force_login(user)
    client.cookies["django_language"] = "en"
    return client


@pytest.fixture
def boss(db):
    return logged_in(User.objects.create_superuser("boss", "boss@example.com", "sample-password"))


@pytest.fixture
def clerk(db):
    """Makes a member of staff who has only the permissions named."""

    def make(*codenames):
        user = User.objects.create_user(f"clerk{User.objects.count()}", is_staff=True)
        user.user_permissions.set(Permission.objects.filter(codename__in=codenames))
        return logged_in(user)

    return make


def add_one_of_everything(serial=1, name="見本 太郎"):
    """A row for every page, with `name` wherever users' text goes. Returns the invoice."""
    add_money_records(name)
    customer = factories.make_customer(name=name, address=name)
    customer.notes.create(day=date(2026, 1, 1), text=name, recorded_by=name, recorded_at=timezone.now())
    make_customer_token(owner=customer.user, name=name, expires_on=None, now=timezone.now())
    held = factories.make_contract(customer=customer, site_address=name)
    factories.add_half_hours(held, end="2026-01-20")
    invoice = factories.make_invoice(customer=customer, site_address=name)
    point, month = held.supply_point, date(2030, serial, 1)
    held.exceptions.create(rule="area", reason=name, recorded_by=name, recorded_at=timezone.now())
    held.one_offs.create(label=name, amount=-500)
    held.events.create(
        kind="amended",
        changes=[["site_address", name, name]],
        reason=name,
        recorded_by=name,
        recorded_at=timezone.now(),
    )
    ReadingDate.objects.create(supply_point=point, day=month)
    factories.agree_usage(held, agreed_by=name, note=name)
    source = UsageImport.objects.create(file_name=name, sha256="0" * 64, layout="totals")
    revised = {"supply_point": point, "usage_import": source, "start": month, "end": month.replace(day=2)}
    UsageRevision.objects.create(**revised, old_total={"kwh": "1.5", "peak_kw": None, "maintenance": False})
    UsageRevision.objects.create(**revised, old_watt_hours=bytes(4 * 48))
    plan = Plan.objects.create(code=f"sample-{serial}", name_ja=name)
    plan.versions.create(effective_from=month, document=held.conditions.get().plan.versions.get().document)
    PublishedFuelUnit.objects.create(plan=plan, bill_month=month, yen_per_kwh="-1.25")
    plan.adjustment_units.create(code="capacity", bill_month=month, yen="1.5")
    SpotDay.objects.create(area="03", day=month, prices=[1000] * 48)
    ProcurementUnit.objects.create(first_bill_month=month, yen_per_kwh="5.00")
    plan.certificates.create(kind="fit", generation="wind", first_month=month, last_month=month, origin=name)
    notice = Notice.objects.create(title_ja=name, body_ja=name, effective_on=month, sent_on=month)
    held.requests.create(kind="plan", plan=plan, notice=notice, wished_on=month, made_at=timezone.now())
    held.debit_applications.create(**ACCOUNT | {"account_holder": name}, made_at=timezone.now())
    Flag.objects.create(invoice=invoice, cause="usage", template="{name}", params={"name": name}, since=month)
    moments = dict.fromkeys(["started_at", "advanced_at", "finished_at"], timezone.now())
    Verification.objects.create(started_by=name, faults=[[name, name]], **moments)
    add_upload(name)
    make_application(name=name, site_address=name, old_retailer=name, message=name)
    close_month(month=date(2020, serial, 1), today=month, now=timezone.now(), closed_by=name)
    JournalNames.objects.update_or_create(defaults={"sales": name})
    TransferSettings.objects.get_or_create()
    texts = {"name": name, "edi": name, "note": name, "reference": f"sample:{serial}"}
    hold(remittances=[Remittance(day=invoice.due_on, amount=invoice.amount_due, **texts)], today=month)
    customer.learned_names.create(key=name, name=name, learned_on=month)
    Tick.objects.create(key="debt", figure=1, recorded_by=name, recorded_at=timezone.now())
    add_slip_records(invoice, name)
    Group.objects.create(name=f"{name}{serial}")
    batch = PrintBatch.objects.create(made_by=name, made_at=timezone.now(), status="failed", error=name)
    mail = Mail.objects.create(
        key=f"sample-{serial}",
        customer=customer,
        subject=name,
        text=name,
        error=name,
        message_id=f"<sample-{serial}@example.com>",
        status=Mail.Status.FAILED,
        queued_at=timezone.now(),
    )
    batch.letters.create(mail=mail, addressed_to=name, put_back_at=timezone.now())
    add_paper_records(held, mail, serial, name)
    return invoice


def errors_of(response):
    assert response.status_code == 200
    form = response.context["adminform"].form if "adminform" in response.context else response.context["form"]
    return {name: " ".join(messages) for name, messages in form.errors.items()}
