from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection

from billing.contracts.models import Customer
from common.db import insert_all

pytestmark = pytest.mark.django_db

DETAILS = {"name": "髙橋 見本", "name_kana": "タカハシ ミホン", "phone": "03-0000-0001"}
KEYS = ("高橋見本", "ﾀｶﾊｼﾐﾎﾝ", "0300000001")
WRITES = {
    "save": lambda row: row.save(),
    "update": lambda row: Customer.objects.update(**DETAILS),
    "bulk_update": lambda row: Customer.objects.bulk_update([row], list(DETAILS)),
    "upsert": lambda row: Customer.objects.bulk_create(
        [row], update_conflicts=True, unique_fields=["id"], update_fields=list(DETAILS)
    ),
}


def customer(**fields):
    return Customer(code="C", delivery="paper", **fields)


def stored_keys():
    return Customer.objects.values_list("name_key", "kana_key", "phone_key").get()


@pytest.mark.parametrize("way", WRITES)
def test_keys_follow_every_kind_of_write(way):
    (stored,) = insert_all([customer(name="旧 姓")])
    assert stored_keys() == ("旧姓", "", "")
    WRITES[way](customer(pk=stored.pk, **DETAILS))
    assert stored_keys() == KEYS


def test_the_migration_fills_the_keys_of_stored_customers():
    customer(**DETAILS).save()
    Customer.objects.update(name_key="", kana_key="", phone_key="")
    migration = import_module("billing.contracts.migrations.0012_fill_search_keys")
    migration.fill_keys(apps, SimpleNamespace(connection=connection))
    assert stored_keys() == KEYS
