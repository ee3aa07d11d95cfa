"""The rule sets that administrators add, and the dates on which each is in force."""

from django.db import models

from portal.db.appendonly import AppendOnly


class CustomRuleSet(AppendOnly):
    """A built-in formula with other values. It never changes, as statements name it."""

    name = models.SlugField(primary_key=True)
    formula = models.CharField(max_length=50)
    values = models.JSONField(help_text="Each parameter, as a decimal in text.")
    source = models.CharField(max_length=300)

    def __str__(self) -> str:
        return self.name


class InForce(models.Model):
    """From this trade date until the next such row, a rule set gives the statement in force."""

    start_date = models.DateField(unique=True)
    rules = models.CharField(max_length=50)

    class Meta:
        ordering = ["start_date"]
