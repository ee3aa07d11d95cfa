from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_inbox_users"),
    ]

    operations = [
        migrations.AddField(
            model_name="user",
            name="generation",
            field=models.PositiveIntegerField(
                default=0,
                help_text="Raising it ends every session and every link to choose a password.",
            ),
        ),
    ]
