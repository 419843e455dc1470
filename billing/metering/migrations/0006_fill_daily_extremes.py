from typing import Any

import numpy as np
from django.db import migrations, transaction


def fill(apps: Any, schema_editor: Any) -> None:
    """Work out the daily extremes of stored months. Each batch commits, so a stopped run can resume."""
    months, last = apps.get_model("metering", "UsageMonth").objects, 0
    unfilled = months.filter(daily_extremes=None).select_for_update().order_by("pk")
    while True:
        with transaction.atomic(), schema_editor.connection.cursor() as cursor:
            rows = []
            for pk, packed in unfilled.filter(pk__gt=last).values_list("pk", "watt_hours")[:1000]:
                days = np.frombuffer(packed, "<i4").reshape(-1, 48)
                rows.append(
                    (np.column_stack([days.min(axis=1), days.max(axis=1)]).astype("<i4").tobytes(), pk)
                )
            if not rows:
                return
            cursor.executemany("UPDATE metering_usagemonth SET daily_extremes = %s WHERE id = %s", rows)
            last = rows[-1][1]


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("metering", "0005_daily_extremes")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
