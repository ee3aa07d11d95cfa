import django.db.models.deletion
from django.db import migrations, models

import portal.db.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("revisions", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Intertie",
            fields=[
                (
                    "code",
                    models.CharField(
                        max_length=100, primary_key=True, serialize=False, verbose_name="intertie"
                    ),
                ),
                (
                    "tag_point",
                    models.CharField(help_text="Its POR or POD on a tag.", max_length=100),
                ),
                ("adjacent_bas", models.JSONField(default=list, verbose_name="adjacent BAs")),
                ("zone", models.CharField(max_length=100)),
                (
                    "price_node",
                    models.CharField(help_text="The node, as OASIS names it.", max_length=100),
                ),
                (
                    "import_limit_mw",
                    portal.db.fields.FixedPointField(blank=True, null=True, places=9),
                ),
                (
                    "export_limit_mw",
                    portal.db.fields.FixedPointField(blank=True, null=True, places=9),
                ),
            ],
            options={
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="SchedulingCoordinator",
            fields=[
                (
                    "code",
                    models.CharField(
                        max_length=100, primary_key=True, serialize=False, verbose_name="SC ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("pse_codes", models.JSONField(default=list, verbose_name="PSE codes")),
                (
                    "supplies_own_data",
                    models.BooleanField(
                        default=False,
                        help_text="Its schedulers may load its awards and tag history, and start its runs.",
                        verbose_name="supplies its own data",
                    ),
                ),
            ],
            options={
                "verbose_name": "SC",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="DedicatedRight",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("por", models.CharField(max_length=100)),
                ("pod", models.CharField(max_length=100)),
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
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("por", "pod"),
                        name="one_current_right",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Resource",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(null=True)),
                ("resource_id", models.CharField(max_length=100)),
                ("direction", models.CharField(max_length=6)),
                ("kind", models.CharField(max_length=10)),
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
                    "intertie",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.intertie",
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
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("resource_id", "start_date"),
                        name="one_current_resource",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Crn",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(null=True)),
                ("crn", models.CharField(max_length=100)),
                ("type", models.CharField(max_length=3)),
                ("direction", models.CharField(max_length=6)),
                ("limit_mw", portal.db.fields.FixedPointField(places=9)),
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
                    "intertie",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.intertie",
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
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("crn", "sc", "intertie", "direction", "start_date"),
                        name="one_current_crn",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="CisosysPoint",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(null=True)),
                ("point", models.CharField(max_length=12)),
                ("pse", models.CharField(max_length=100)),
                ("use", models.CharField(max_length=6)),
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
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("point", "sc", "pse", "start_date"),
                        name="one_current_point",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Alternate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(null=True)),
                ("resource_id", models.CharField(max_length=100)),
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
                    "alternate_intertie",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.intertie",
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
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("resource_id", "start_date"),
                        name="one_current_alternate",
                    )
                ],
            },
        ),
    ]
