"""Sample applications for supply. The people and numbers are invented."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from billing.signup.applications import submit_application, verify_address
from billing.signup.models import Application
from tariffs.models import Plan


def add_applications(*, today: date, now: datetime) -> None:
    """A switch and a move-in, both waiting for staff."""
    switch = Application(
        kind="switch",
        name="見本 一葉",
        name_kana="ミホン カズハ",
        supply_point="0499999999999999999901",
        old_retailer="見本エナジー株式会社",
        old_customer_number="0000-0001",
    )
    move_in = Application(
        kind="move_in", name="見本 双葉", name_kana="ミホン フタバ", wished_on=today + timedelta(7)
    )
    for serial, application in enumerate((switch, move_in), 1):
        application.key, application.email = f"sample-{serial}", f"applicant{serial}@example.com"
        application.plan = Plan.objects.get(code="nanaco-eco-b")
        application.size, application.size_unit = Decimal(30), "amperes"
        application.postcode, application.phone = "000-0000", "000-0000-0000"
        application.site_address = application.address = f"愛知県見本市見本町9-{serial}"
        application.language, application.type, application.delivery = "ja", "individual", "email"
        application.nanaco = f"{serial:016}"
        verify_address(application=submit_application(application=application, now=now))
