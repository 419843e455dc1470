from typing import Any

from django.db import migrations

from common.names import kana_key, name_key, phone_key


def fill_keys(apps: Any, schema_editor: Any) -> None:
    customers = apps.get_model("contracts", "Customer").objects.order_by("pk")
    rows = customers.values_list("pk", "name", "name_kana", "phone")
    last = 0
    with schema_editor.connection.cursor() as cursor:
        while batch := list(rows.filter(pk__gt=last)[:5000]):
            cursor.executemany(
                "UPDATE contracts_customer SET name_key = %s, kana_key = %s, phone_key = %s WHERE id = %s",
                [
                    (name_key(name)[:100], kana_key(kana)[:200], phone_key(phone), pk)
                    for pk, name, kana, phone in batch
                ],
            )
            last = batch[-1][0]


class Migration(migrations.Migration):
    dependencies = [("contracts", "0011_notes_and_search_keys")]

    operations = [migrations.RunPython(fill_keys, migrations.RunPython.noop)]
