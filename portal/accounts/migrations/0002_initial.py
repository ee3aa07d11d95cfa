import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("masterfile", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="user",
            name="scs",
            field=models.ManyToManyField(
                blank=True,
                help_text="The SCs that this user works for or, as a client representative, is assigned.",
                related_name="users",
                to="masterfile.schedulingcoordinator",
                verbose_name="SCs",
            ),
        ),
        migrations.AddField(
            model_name="apitoken",
            name="user",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="tokens",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
    ]
