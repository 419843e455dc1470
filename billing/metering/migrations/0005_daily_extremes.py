from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("metering", "0004_layouts_with_days_across")]

    operations = [migrations.AddField("usagemonth", "daily_extremes", models.BinaryField(null=True))]
