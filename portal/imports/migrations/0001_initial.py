import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("jobs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="RememberedHeaders",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sc", models.CharField(blank=True, max_length=100)),
                ("kind", models.CharField(max_length=30)),
                ("mapping", models.JSONField()),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("sc", "kind"), name="one_mapping")],
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "sc",
                    models.CharField(
                        blank=True,
                        help_text="Whose headers it uses.",
                        max_length=100,
                        verbose_name="SC",
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                ("size", models.PositiveBigIntegerField()),
                ("stored_as", models.UUIDField(default=uuid.uuid4)),
                ("sent_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("checking", "Checking"),
                            ("ready", "Ready to load"),
                            ("loading", "Loading"),
                            ("loaded", "Loaded"),
                            ("refused", "Refused"),
                        ],
                        default="checking",
                        max_length=10,
                    ),
                ),
                (
                    "started_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now,
                        help_text="Of its check or its load. Its tags take this time.",
                    ),
                ),
                (
                    "mappings",
                    models.JSONField(default=dict, help_text="The headers that its preview used."),
                ),
                (
                    "tallies",
                    models.JSONField(
                        default=dict, help_text="By kind: added, corrected and unchanged."
                    ),
                ),
                ("notes", models.JSONField(default=list)),
                ("problems", models.JSONField(default=list)),
                (
                    "headers",
                    models.JSONField(
                        default=list, help_text="Its header row, if it can be mapped."
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="jobs.job",
                    ),
                ),
                (
                    "sender",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
    ]
