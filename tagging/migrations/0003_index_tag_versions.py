from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("masterfile", "0001_initial"),
        ("revisions", "0001_initial"),
        ("tagging", "0002_ads_revisions"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="tag",
            index=models.Index(fields=["sc", "tag_id"], name="tagging_tag_sc_id_54ea60_idx"),
        ),
    ]
