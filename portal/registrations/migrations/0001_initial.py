import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("masterfile", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="CalendarEdit",
            fields=[
                ("date", models.DateField(primary_key=True, serialize=False)),
                (
                    "holiday",
                    models.CharField(
                        blank=True, help_text="Empty for a working day.", max_length=100
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Request",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=10)),
                ("action", models.CharField(max_length=10)),
                ("name", models.CharField(help_text="The record's ID.", max_length=100)),
                (
                    "record",
                    models.JSONField(
                        help_text="The record as asked for, in the columns of its file."
                    ),
                ),
                (
                    "target",
                    models.JSONField(help_text="The record that it changes or retires.", null=True),
                ),
                ("effective_date", models.DateField()),
                ("reason", models.TextField(blank=True)),
                ("ticket", models.CharField(blank=True, max_length=50, verbose_name="CIDI ticket")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("submitted", "Submitted"),
                            ("returned", "Returned for changes"),
                            ("approved", "Approved"),
                            ("rejected", "Rejected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="submitted",
                        max_length=10,
                    ),
                ),
                (
                    "submitted_at",
                    models.DateTimeField(
                        help_text="Its latest submission, from which notice counts."
                    ),
                ),
                (
                    "version",
                    models.PositiveIntegerField(
                        default=1, help_text="It rises with each resubmission."
                    ),
                ),
                (
                    "sc",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("step", models.CharField(max_length=12)),
                ("comment", models.TextField(blank=True)),
                (
                    "actor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "request",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="registrations.request",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddIndex(
            model_name="request",
            index=models.Index(
                fields=["status", "effective_date"], name="registratio_status_25816f_idx"
            ),
        ),
    ]
