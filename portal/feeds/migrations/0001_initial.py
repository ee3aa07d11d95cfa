import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Arrival",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "feed",
                    models.CharField(
                        choices=[("awards", "Awards"), ("tags", "Tags"), ("prices", "Prices")],
                        max_length=10,
                    ),
                ),
                ("sc", models.CharField(blank=True, help_text="Blank for prices.", max_length=100)),
                ("at", models.DateTimeField(null=True)),
                (
                    "is_reported",
                    models.BooleanField(
                        default=False,
                        help_text="Whether a notice has said since then that it is overdue.",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("feed", "sc"), name="one_arrival")],
            },
        ),
        migrations.CreateModel(
            name="Expectation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "feed",
                    models.CharField(
                        choices=[("awards", "Awards"), ("tags", "Tags"), ("prices", "Prices")],
                        max_length=10,
                    ),
                ),
                (
                    "sc",
                    models.CharField(
                        blank=True,
                        help_text="Blank: each SC that has no setting of its own.",
                        max_length=100,
                        verbose_name="SC",
                    ),
                ),
                (
                    "minutes",
                    models.PositiveIntegerField(help_text="0 means that it is never overdue."),
                ),
                ("set_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["feed", "sc"],
                "constraints": [
                    models.UniqueConstraint(fields=("feed", "sc"), name="one_expectation")
                ],
            },
        ),
    ]
