import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import portal.db.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("jobs", "0001_initial"),
        ("masterfile", "0001_initial"),
        ("revisions", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="CustomRuleSet",
            fields=[
                ("name", models.SlugField(primary_key=True, serialize=False)),
                ("formula", models.CharField(max_length=50)),
                ("values", models.JSONField(help_text="Each parameter, as a decimal in text.")),
                ("source", models.CharField(max_length=300)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="InForce",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_date", models.DateField(unique=True)),
                ("rules", models.CharField(max_length=50)),
            ],
            options={
                "ordering": ["start_date"],
            },
        ),
        migrations.CreateModel(
            name="Allocation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("rules", models.CharField(max_length=50)),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                (
                    "basis",
                    models.CharField(
                        help_text="A hash of the statements and demand used.", max_length=64
                    ),
                ),
                ("collected_amount", portal.db.fields.FixedPointField(places=2)),
                (
                    "is_partial",
                    models.BooleanField(
                        help_text="Some charges are incomplete or not yet settled."
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("first_date", "rules"), name="one_allocation")
                ],
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "trigger",
                    models.CharField(
                        choices=[
                            ("nightly", "Nightly"),
                            ("command", "Command line"),
                            ("portal", "Portal"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "rules",
                    models.CharField(
                        blank=True, help_text="Empty for those in force.", max_length=50
                    ),
                ),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "revision",
                    models.PositiveBigIntegerField(help_text="The latest when it was planned."),
                ),
                (
                    "nightly_for",
                    models.DateField(
                        help_text="A nightly run's yesterday.", null=True, unique=True
                    ),
                ),
                (
                    "started_by",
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
            name="Share",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("amount", portal.db.fields.FixedPointField(places=2)),
                (
                    "slots",
                    portal.db.fields.SlotsField(
                        help_text="Cents in each interval. A month has one slot."
                    ),
                ),
                (
                    "allocation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="shares",
                        to="settlements.allocation",
                    ),
                ),
                (
                    "sc",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="masterfile.schedulingcoordinator",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Statement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("line_count", models.PositiveIntegerField()),
                ("incomplete_count", models.PositiveIntegerField()),
                ("deviation_mwh", portal.db.fields.FixedPointField(places=5)),
                ("charge_amount", portal.db.fields.FixedPointField(places=2)),
                ("trade_date", models.DateField()),
                ("rules", models.CharField(max_length=50)),
                ("version", models.PositiveIntegerField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("revision", models.PositiveBigIntegerField()),
                ("formula", models.CharField(max_length=50)),
                ("parameters", models.JSONField()),
                ("ties", models.JSONField()),
                (
                    "digests",
                    models.JSONField(help_text="A hash of each kind of input, and of the lines."),
                ),
                (
                    "changed",
                    models.JSONField(
                        help_text="The kinds of input that differ from the last version."
                    ),
                ),
                ("provisional", models.JSONField(help_text="The reasons, if it is.")),
                ("summary", models.JSONField(help_text="See formulas.summary.")),
                (
                    "collected",
                    portal.db.fields.SlotsField(help_text="The cents charged in each interval."),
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
            name="Settled",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trade_date", models.DateField()),
                ("rules", models.CharField(max_length=50)),
                (
                    "revision",
                    models.PositiveBigIntegerField(
                        help_text="The last that it was checked against."
                    ),
                ),
                ("calculation", models.PositiveSmallIntegerField()),
                ("nodes", models.JSONField(help_text="The price nodes that it uses.")),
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
                    "statement",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="newest",
                        to="settlements.statement",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RunItem",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trade_date", models.DateField()),
                ("rules", models.CharField(max_length=50)),
                ("wrote_statement", models.BooleanField(default=False)),
                (
                    "job",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="run_items",
                        to="jobs.job",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="items",
                        to="settlements.run",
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
                (
                    "statement",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="settlements.statement",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Ledger",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("line_count", models.PositiveIntegerField()),
                ("incomplete_count", models.PositiveIntegerField()),
                ("deviation_mwh", portal.db.fields.FixedPointField(places=5)),
                ("charge_amount", portal.db.fields.FixedPointField(places=2)),
                ("market_id", models.CharField(max_length=100)),
                ("contract", models.CharField(max_length=100)),
                ("intertie", models.CharField(blank=True, max_length=100)),
                ("direction", models.CharField(blank=True, max_length=6)),
                ("is_exempt", models.BooleanField()),
                (
                    "others",
                    models.JSONField(
                        help_text="For each amount beside the charge: its cents, and the lines that lack it."
                    ),
                ),
                ("slots", portal.db.fields.SlotsField()),
                (
                    "statement",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ledgers",
                        to="settlements.statement",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Bill",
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
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("trade_date", "sc", "market_id"),
                        name="one_current_bill",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Demand",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trade_date", models.DateField()),
                ("slots", portal.db.fields.SlotsField()),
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
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("trade_date", "sc"),
                        name="one_current_demand",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Mark",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("market_id", models.CharField(max_length=100)),
                ("interval_start", models.DateTimeField()),
                (
                    "stance",
                    models.CharField(
                        choices=[("accepted", "Accepted"), ("disputed", "Disputed")], max_length=10
                    ),
                ),
                ("note", models.TextField(blank=True)),
                ("billed_amount", portal.db.fields.FixedPointField(null=True, places=2)),
                ("computed_amount", portal.db.fields.FixedPointField(null=True, places=2)),
                (
                    "marked_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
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
                "constraints": [
                    models.UniqueConstraint(
                        fields=("sc", "interval_start", "market_id"), name="one_mark"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Price",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trade_date", models.DateField()),
                ("slots", portal.db.fields.SlotsField()),
                ("node", models.CharField(max_length=100)),
                (
                    "market",
                    models.CharField(
                        choices=[
                            ("RTD", "Five-minute (RTD)"),
                            ("FMM", "Fifteen-minute (FMM)"),
                            ("HASP", "Hour-ahead, advisory (HASP)"),
                            ("DAM", "Day-ahead (DAM)"),
                        ],
                        max_length=4,
                    ),
                ),
                (
                    "tie",
                    models.CharField(
                        blank=True, help_text="If the node has a price per tie.", max_length=100
                    ),
                ),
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
                "indexes": [
                    models.Index(fields=["node", "trade_date"], name="settlements_node_cb91d9_idx")
                ],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("replaced_in", None)),
                        fields=("trade_date", "node", "market", "tie"),
                        name="one_current_price",
                    )
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="statement",
            constraint=models.UniqueConstraint(
                fields=("trade_date", "sc", "rules", "version"), name="one_statement_version"
            ),
        ),
        migrations.AddConstraint(
            model_name="settled",
            constraint=models.UniqueConstraint(
                fields=("trade_date", "sc", "rules"), name="one_newest"
            ),
        ),
        migrations.AddConstraint(
            model_name="runitem",
            constraint=models.UniqueConstraint(
                fields=("run", "trade_date", "sc", "rules"), name="one_item_per_day"
            ),
        ),
    ]
