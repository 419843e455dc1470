from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0012_fill_search_keys"),
        ("invoicing", "0010_opening_balances"),
    ]

    operations = [
        migrations.AlterField(
            model_name="invoice",
            name="amount_due",
            field=models.BigIntegerField(db_index=True, verbose_name="amount billed (yen)"),
        ),
        migrations.AddIndex(
            model_name="invoice",
            index=models.Index(
                condition=models.Q(("reference", ""), _negated=True),
                fields=["reference"],
                name="invoices_by_reference",
            ),
        ),
    ]
