import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Revision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("source", models.TextField()),
                (
                    "token",
                    models.UUIDField(
                        default=uuid.uuid4, help_text="For caches: a rollback may free its ID."
                    ),
                ),
                ("in_master_file", models.BooleanField(default=False)),
                (
                    "actor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Touch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "scope",
                    models.CharField(
                        choices=[
                            ("sc", "One SC's statements"),
                            ("node", "Statements priced at one node"),
                            ("market", "Every statement"),
                            ("demand", "The allocation alone"),
                        ],
                        max_length=6,
                    ),
                ),
                (
                    "name",
                    models.CharField(blank=True, help_text="The SC or the node.", max_length=100),
                ),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                (
                    "revision",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="touches",
                        to="revisions.revision",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="revision",
            index=models.Index(
                condition=models.Q(("in_master_file", True)), fields=["id"], name="in_master_file"
            ),
        ),
    ]
