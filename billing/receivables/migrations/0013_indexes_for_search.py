from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("invoicing", "0011_indexes_for_search"),
        ("receivables", "0012_slips_and_shop_results"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="receivable",
            index=models.Index(
                condition=models.Q(("outstanding__gt", 0)), fields=["outstanding"], name="unpaid_by_amount"
            ),
        ),
    ]
