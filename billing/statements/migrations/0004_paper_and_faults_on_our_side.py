from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0009_customers_on_paper"),
        ("invoicing", "0009_holds_and_attempts"),
        ("statements", "0003_withdrawn_mail_and_lost_files"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="mail",
            name="unfinished_mail_has_a_next_attempt",
        ),
        migrations.AddField(
            model_name="mail",
            name="fault",
            field=models.CharField(
                blank=True,
                choices=[
                    ("settings", "The mail settings are wrong."),
                    ("server", "The mail server cannot be reached, or is out of order."),
                    ("tls", "No encrypted connection to the mail server could be agreed."),
                    ("login", "The mail server wants a login, or refuses ours."),
                    ("sender", "The mail server refuses us as a sender."),
                    ("relay", "The mail server will not pass our mail on."),
                    ("quota", "The mail server's sending limit has been reached."),
                    ("policy", "The mail server refuses one mail after another."),
                ],
                max_length=10,
            ),
        ),
        migrations.AddField(
            model_name="mail",
            name="refused_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
        migrations.AlterField(
            model_name="mail",
            name="status",
            field=models.CharField(
                choices=[
                    ("waiting", "Waiting"),
                    ("sending", "Sending"),
                    ("deferred", "To be retried"),
                    ("sent", "Sent"),
                    ("failed", "Failed"),
                    ("withdrawn", "Withdrawn"),
                    ("paper", "Waiting as paper"),
                ],
                default="waiting",
                max_length=10,
                verbose_name="status",
            ),
        ),
        migrations.AddIndex(
            model_name="mail",
            index=models.Index(
                condition=models.Q(("fault", ""), _negated=True), fields=["attempted_at"], name="mail_stopped"
            ),
        ),
        migrations.AddConstraint(
            model_name="mail",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        ("next_attempt_at__isnull", True),
                        ("status__in", ["sent", "failed", "withdrawn", "paper"]),
                    ),
                    models.Q(
                        ("next_attempt_at__isnull", False), ("status__in", ["waiting", "sending", "deferred"])
                    ),
                    _connector="OR",
                ),
                name="unfinished_mail_has_a_next_attempt",
            ),
        ),
    ]
