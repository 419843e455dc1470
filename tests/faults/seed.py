"""Fills the template database: four sample contracts, each with one period to bill, of 6,968 yen."""

import django

django.setup()

from django.utils import timezone  # noqa: E402

from billing.invoicing.models import BillRun  # noqa: E402
from tests.faults.site import ADDRESSES  # noqa: E402
from tests.support import factories  # noqa: E402

factories.command("init")
factories.make_issuer()
for serial, address in enumerate(ADDRESSES, start=1):
    customer = factories.make_customer(email=address)
    factories.add_total(factories.make_contract(code=f"C{serial}", customer=customer, end="2026-02-10"))
# Today has had its daily run, which would otherwise cover for whatever a sweeper missed.
BillRun.objects.create(origin=BillRun.Origin.SCHEDULE, today=timezone.localdate(), finished_at=timezone.now())
