from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="user",
            name="is_person",
            field=models.BooleanField(
                default=True,
                help_text="False for an SC's inbox, which has a scheduler's rights to load.",
            ),
        ),
    ]
