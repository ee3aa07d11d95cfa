from collections.abc import Collection
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from portal import markettime
from portal.accounts.models import User
from portal.audit import operations as audit
from portal.masterfile.queries import own_sc
from settlements.models import Mark
from settlements.queries.reconciliation import reconcile


@transaction.atomic
def mark(
    *, actor: User, sc: str, lines: Collection[tuple[datetime, str]], stance: str, note: str = ""
) -> None:
    """Accept or dispute differences, each named by its start and market ID."""
    own_sc(actor, sc)
    if not lines:
        raise ValidationError("Tick at least one line.")
    if stance == Mark.Stance.DISPUTED and not note:
        raise ValidationError({"note": "Say why it is disputed. The note goes into the evidence."})
    first, last = (markettime.month_of(markettime.trade_date(f(lines)[0])) for f in (min, max))
    compared = reconcile(sc, first | last, tolerance=Decimal(0))
    found = {(d.start, d.market_id): d for d in compared.differences}
    for start, market_id in lines:
        if (difference := found.get((start, market_id))) is None:
            raise ValidationError(
                f"{market_id} at {markettime.pacific_text(start)} does not differ."
            )
        after = {
            "stance": stance,
            "note": note,
            "billed_amount": difference.billed_amount,
            "computed_amount": difference.computed_amount,
        }
        Mark.objects.update_or_create(
            sc_id=sc,
            market_id=market_id,
            interval_start=start,
            defaults=after | {"marked_by": actor},
        )
        audit.record(
            actor=actor,
            action="bill.mark",
            subject=difference.key,
            sc=sc,
            before={"stance": difference.stance},
            after=after,
        )
