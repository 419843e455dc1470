import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0010_japan_post_accounts"),
    ]

    operations = [
        migrations.AddField(
            model_name="customer",
            name="kana_key",
            field=models.CharField(db_index=True, default="", editable=False, max_length=200),
        ),
        migrations.AddField(
            model_name="customer",
            name="name_key",
            field=models.CharField(db_index=True, default="", editable=False, max_length=100),
        ),
        migrations.AddField(
            model_name="customer",
            name="phone_key",
            field=models.CharField(db_index=True, default="", editable=False, max_length=30),
        ),
        migrations.AlterField(
            model_name="customer",
            name="postcode",
            field=models.CharField(blank=True, db_index=True, max_length=8, verbose_name="postcode"),
        ),
        migrations.CreateModel(
            name="CustomerNote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="day")),
                ("text", models.TextField(max_length=2000, verbose_name="note")),
                (
                    "is_contact",
                    models.BooleanField(default=False, verbose_name="We were in touch with the customer"),
                ),
                ("recorded_by", models.CharField(max_length=150, verbose_name="recorded by")),
                ("recorded_at", models.DateTimeField(verbose_name="recorded at")),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="notes",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
            ],
            options={
                "verbose_name": "customer note",
                "verbose_name_plural": "customer notes",
                "ordering": ["-day", "-pk"],
                "default_permissions": ("add", "view"),
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("text", ""), _negated=True), name="note_has_text"
                    )
                ],
            },
        ),
    ]
