import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("imports", "0002_saved_settings"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="upload",
            name="attempts",
            field=models.PositiveSmallIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="upload",
            name="inbox_path",
            field=models.TextField(blank=True, help_text="Where it was found in the inbox."),
        ),
        migrations.AddField(
            model_name="upload",
            name="kinds",
            field=models.JSONField(default=list, help_text="What it seems to hold, for ordering."),
        ),
        migrations.AddField(
            model_name="upload",
            name="signature",
            field=models.CharField(
                help_text="Tells the file again, until it is moved.",
                max_length=64,
                null=True,
                unique=True,
            ),
        ),
        migrations.AlterField(
            model_name="upload",
            name="sender",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
    ]
