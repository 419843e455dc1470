"""Sample applications for supply."""

from decimal import Decimal
from uuid import uuid4

from django.utils import timezone

from billing.papers.texts import missing_texts
from billing.signup.applications import submit_application, verify_address
from billing.signup.models import Application
from tariffs.models import Plan
from tests.support.papers import fill_texts

POINT = "0499999999999999999901"


def make_application(plan="nanaco-eco-b", *, verified=True, **fields):
    """Left as it is: a switch at 30 A that waits for staff."""
    if missing_texts():
        fill_texts()
    fields = {
        "key": uuid4().hex,
        "language": "en",
        "kind": "switch",
        "size": Decimal(30),
        "size_unit": "amperes",
        "site_address": "見本県見本市4-5-6",
        "supply_point": POINT,
        "type": "individual",
        "name": "見本 花子",
        "email": "applicant@example.com",
        "postcode": "000-0000",
        "address": "見本県見本市4-5-6",
        "delivery": "email",
        "nanaco": "7600123456789012",
        **fields,
    }
    application = Application(plan=Plan.objects.get(code=plan), **fields)
    submit_application(application=application, now=timezone.now())
    if verified:
        verify_address(application=application)
    return Application.objects.get(pk=application.pk)
