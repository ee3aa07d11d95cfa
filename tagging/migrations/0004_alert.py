import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("masterfile", "0001_initial"),
        ("tagging", "0003_index_tag_versions"),
    ]

    operations = [
        migrations.CreateModel(
            name="Alert",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("hour", models.DateTimeField()),
                ("market_id", models.TextField()),
                ("product", models.TextField()),
                ("contract", models.TextField()),
                (
                    "news",
                    models.TextField(
                        help_text="What it was told. Any other news gets a new warning."
                    ),
                ),
                (
                    "remind_at",
                    models.DateTimeField(help_text="Empty once no reminder is owed.", null=True),
                ),
                (
                    "sc",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["sc", "hour"], name="tagging_ale_sc_id_6eb68e_idx"),
                    models.Index(fields=["remind_at"], name="tagging_ale_remind__490902_idx"),
                ],
            },
        ),
    ]
