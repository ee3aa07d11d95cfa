from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_user_generation"),
    ]

    operations = [
        migrations.CreateModel(
            name="SignInPolicy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("requires_sso", models.BooleanField(default=False)),
            ],
        ),
        migrations.AddField(
            model_name="user",
            name="requires_sso",
            field=models.BooleanField(default=False, verbose_name="must use single sign-on"),
        ),
    ]
