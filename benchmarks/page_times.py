"""Printing, as JSON, how many milliseconds each list page takes on the configured database."""

import json
import os
import time

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
django.setup()

from django.contrib.auth.models import User
from django.test import Client

CUSTOMER_PAGES = ["/", "/invoices/", "/usage/", "/payments/"]
STAFF_PAGES = [
    "/admin/",
    "/admin/invoicing/invoice/",
    "/admin/invoicing/invoice/?q=C000042",
    "/admin/contracts/contract/",
    "/admin/contracts/contract/?q=C000042",
    "/admin/contracts/customer/",
    "/admin/receivables/receivable/",
    "/admin/receivables/pointsentry/",
]
WARM_UP, REQUESTS = 3, 40


def milliseconds(user: User, pages: list[str]) -> dict[str, list[float]]:
    client = Client(headers={"host": "localhost"})
    client.force_login(user)
    times: dict[str, list[float]] = {page: [] for page in pages}
    for _ in range(WARM_UP + REQUESTS):
        for page in pages:
            began = time.perf_counter()
            status = client.get(page, follow=True).status_code
            times[page].append((time.perf_counter() - began) * 1000)
            if status != 200:
                raise SystemExit(f"{page} answered {status}")
    return {page: taken[WARM_UP:] for page, taken in times.items()}


if __name__ == "__main__":
    staff, _ = User.objects.get_or_create(username="sample-staff", is_staff=True, is_superuser=True)
    customer = User.objects.get(username="sample42")
    print(json.dumps(milliseconds(customer, CUSTOMER_PAGES) | milliseconds(staff, STAFF_PAGES)))
