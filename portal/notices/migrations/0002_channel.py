import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("masterfile", "0001_initial"),
        ("notices", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Channel",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60)),
                (
                    "url",
                    models.TextField(
                        help_text="An Apprise URL. It holds secrets, so it is never shown.",
                        verbose_name="URL",
                    ),
                ),
                (
                    "service",
                    models.CharField(
                        help_text="What Apprise calls that kind of URL.", max_length=100
                    ),
                ),
                (
                    "tried_at",
                    models.DateTimeField(
                        help_text="When a message was last sent or tried.", null=True
                    ),
                ),
                (
                    "error",
                    models.TextField(blank=True, help_text="Why that one failed, if it did."),
                ),
                (
                    "sc",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                        verbose_name="SC",
                    ),
                ),
            ],
            options={
                "ordering": ["sc", "name"],
                "constraints": [
                    models.UniqueConstraint(fields=("sc", "name"), name="one_channel_name")
                ],
            },
        ),
    ]
