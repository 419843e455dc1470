"""Sample rows of the contracts file."""

import csv
from datetime import UTC, datetime

from allauth.account.models import EmailAddress
from django.apps import apps
from django.contrib.auth.models import User

NOW = datetime(2025, 6, 1, tzinfo=UTC)
BANK = {
    "bank_code": "0001",
    "branch_code": "023",
    "account_type": "1",
    "account_number": "0012345",
    "account_holder": "ミホン タロウ",
}


def point(number, area="04"):
    return f"{area}{number:020}"


def home(number=1, **cells):
    return {
        "contract_id": f"K{number}",
        "customer_id": f"C{number}",
        "name": "見本 太郎",
        "email": f"sample{number}@example.jp",
        "address": "見本市1-1",
        "supply_point": point(number),
        "plan": "nanaco-eco-b",
        "start": "2025-04-01",
        "reading_day": "1",
        "amperes": "30",
        "nanaco": "7100000000000001",
    } | cells


def workshop(number=1, **cells):
    power = {"plan": "greena-power", "supply_point": point(number, "02"), "kw": "10"}
    return home(number, amperes="", nanaco="") | power | cells


def factory(number=1, **cells):
    rates = {"rate_basic": "2031.70", "rate_summer": "31.50", "rate_other": "30.25"}
    return workshop(number, plan="milife-hv-power", kw="600", customer_type="company") | rates | cells


def reserve(**cells):
    """A reserve line for `factory()`."""
    line = {"plan": "milife-hv-reserve-a", "contract_id": "R1", "reserve": "line", "main_contract": "K1"}
    return factory(rate_summer="", rate_other="") | line | cells


def write_rows(path, rows, encoding="utf-8"):
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def everything_stored():
    models = [*apps.get_app_config("contracts").get_models(), User, EmailAddress]
    return {model.__name__: list(model.objects.order_by("pk").values()) for model in models}
