import django.db.models.deletion
from django.db import migrations, models

import portal.db.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("masterfile", "0001_initial"),
        ("revisions", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Tag",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("tag_id", models.CharField(max_length=100)),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                ("names", models.TextField(help_text="Its points and market IDs, one to a line.")),
                ("is_dynamic", models.BooleanField()),
                (
                    "document",
                    models.TextField(help_text="The tag as JSON, with its amendments applied."),
                ),
                ("amendments", models.JSONField(help_text="What was done to it in the portal.")),
                (
                    "added_in",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="revisions.revision",
                    ),
                ),
                (
                    "replaced_in",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="revisions.revision",
                    ),
                ),
                (
                    "sc",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Verdict",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("verdict", models.CharField(max_length=10)),
                ("counts", models.BooleanField()),
                (
                    "needs_dispatcher",
                    models.BooleanField(help_text="It, or a change to it, awaits review."),
                ),
                ("legs", models.JSONField()),
                ("findings", models.JSONField()),
                (
                    "added_in",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="revisions.revision",
                    ),
                ),
                (
                    "replaced_in",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="revisions.revision",
                    ),
                ),
                (
                    "sc",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
                (
                    "tag",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="verdicts",
                        to="tagging.tag",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Award",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trade_date", models.DateField()),
                ("slots", portal.db.fields.SlotsField()),
                ("market_id", models.CharField(max_length=100)),
                ("product", models.CharField(max_length=4)),
                ("contract", models.CharField(max_length=100)),
                (
                    "added_in",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="revisions.revision",
                    ),
                ),
                (
                    "replaced_in",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="revisions.revision",
                    ),
                ),
                (
                    "sc",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["sc", "trade_date"], name="tagging_awa_sc_id_272780_idx")
                ],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("trade_date", "sc", "market_id", "product", "contract"),
                        name="one_current_award",
                    )
                ],
            },
        ),
        migrations.AddIndex(
            model_name="tag",
            index=models.Index(
                fields=["sc", "last_date", "first_date"], name="tagging_tag_sc_id_b85218_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="tag",
            index=models.Index(
                fields=["last_date", "first_date"], name="tagging_tag_last_da_257df1_idx"
            ),
        ),
        migrations.AddConstraint(
            model_name="tag",
            constraint=models.UniqueConstraint(
                condition=models.Q(("replaced_in", None)),
                fields=("tag_id", "sc"),
                name="one_current_tag",
            ),
        ),
        migrations.AddIndex(
            model_name="verdict",
            index=models.Index(
                condition=models.Q(("needs_dispatcher", True), ("replaced_in", None)),
                fields=["id"],
                name="review_queue",
            ),
        ),
        migrations.AddConstraint(
            model_name="verdict",
            constraint=models.UniqueConstraint(
                condition=models.Q(("replaced_in", None)),
                fields=("tag",),
                name="one_current_verdict",
            ),
        ),
    ]
