import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField(unique=True)),
                (
                    "handler",
                    models.TextField(
                        help_text="The dotted name of a function that is safe to run twice."
                    ),
                ),
                (
                    "arguments",
                    models.JSONField(
                        default=dict, help_text="Emptied once done: mail holds secrets."
                    ),
                ),
                ("batch", models.CharField(blank=True, max_length=100)),
                (
                    "is_last",
                    models.BooleanField(
                        default=False, help_text="It waits for the rest of its batch."
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting for others"),
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        default="queued",
                        max_length=10,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                (
                    "claim",
                    models.UUIDField(
                        help_text="Only the holder of this claim may finish it.", null=True
                    ),
                ),
                ("lease", models.DurationField(help_text="How long one attempt may take.")),
                (
                    "due_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now,
                        help_text="When the sweep steps in: a running job's lease ends, a queued one is resent.",
                    ),
                ),
                ("finished_at", models.DateTimeField(null=True)),
                ("error", models.TextField(blank=True)),
            ],
            options={
                "indexes": [
                    models.Index(fields=["state", "batch"], name="jobs_job_state_b03500_idx")
                ],
            },
        ),
    ]
