"""Rules that only warn. They never change a verdict."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from portal import markettime
from portal.exact import ZERO, Fraction, fraction, quantity_text
from portal.markettime import HOUR, INTERVAL, pacific_text
from portal.masterfile.records import Direction
from tagging.rules import levels
from tagging.rules.awards import ENERGY, PRIORITIES, REGULATION, RESERVES
from tagging.rules.ends import inside_path
from tagging.rules.etag import PRIORITY_TOKEN, Tag
from tagging.rules.findings import Case, Effect, Objection, rule, segment_place, suggest
from tagging.rules.legs import CISO, Leg

# A dynamic schedule's hour may stray this far before its tag must be updated (OP 2510 3.1.1).
LARGE_SCHEDULE_MW = 250
LARGE_TOLERANCE = Fraction(1, 10)
SMALL_TOLERANCE_MWH = 25


@rule("unknown-pse", Effect.WARNING, "OP 2510 3.1.4", field="pse")
def unknown_pse(case: Case) -> Iterator[Objection]:
    """The PSE of a source or sink in CISO is not one of the SC's on the tag's first date."""
    codes = case.master_file.pse_codes_on(case.tag.dates.first, case.tag.sc)
    for place, end in case.tag.ends:
        # CISO as the PSE, and a CISOSYS point that is not the PSE's, are findings of their own.
        if end.ba == CISO and end.pse not in (*codes, CISO) and not end.is_cisosys:
            listed = ", ".join(codes) or "not yet listed"
            yield Objection(
                place,
                f"{end.pse!r} is not a PSE code of {case.tag.sc}.",
                suggest(end.pse, codes, otherwise=f"Yours are {listed}."),
            )


@rule("priority-mismatch", Effect.WARNING, "OP 2510 3.1.2", field=PRIORITY_TOKEN)
def priority_mismatch(case: Case) -> Iterator[Objection]:
    """Its priority differs from one that the award states."""
    for leg in case.legs:
        stated = case.segment_of(leg).value(PRIORITY_TOKEN)
        if stated not in PRIORITIES:
            continue
        for _, terms in case.awarded(leg):
            if terms.priority and terms.priority != stated:
                yield Objection(
                    segment_place(leg.segment),
                    f"Its priority is {stated}, but the award's is {terms.priority}.",
                    f"Write {terms.priority}. Hours with different priorities need separate tags.",
                )
                break


@rule("reserve-energy", Effect.WARNING, "OP 2510 3.1.1", field="energy_mw")
def reserve_energy(case: Case) -> Iterator[Objection]:
    """A SPIN or NSPN tag has more energy than its award's `dispatch_mw` (**Reading**)."""
    for leg in case.legs:
        if leg.product not in RESERVES or leg.is_transaction or case.tag.is_dynamic:
            continue
        for step in case.steps:
            if not step.levels.market:
                continue
            for start in markettime.steps(step.start, step.stop):
                terms = case.awards.at(start, leg.key)
                dispatched = terms.dispatch_mw if terms else None
                if step.levels.market > (dispatched or ZERO):
                    yield Objection(
                        "profile",
                        f"At {pacific_text(start)} it has {quantity_text(step.levels.market)} MW "
                        "of energy that was not dispatched.",
                        "Tag reserves as transmission, with 0 MW of energy until dispatched.",
                    )
                    return


@rule("reserve-transmission", Effect.WARNING, "OP 2510 3.1.1", field="transmission_mw", since=2)
def reserve_transmission(case: Case) -> Iterator[Objection]:
    """Where its resource has a reserve award, a dynamic or pseudo-tie tag's transmission is below
    the energy and reserve awards together.
    """
    if not case.tag.is_dynamic:
        return
    for leg in case.legs:
        for start, needed in _energy_with_reserves(case, leg):
            tagged = levels.mean(case.tag, start, start + INTERVAL).transmission
            if tagged < needed:
                yield Objection(
                    "profile",
                    f"At {pacific_text(start)} it has {quantity_text(tagged)} MW of transmission "
                    f"for {quantity_text(needed)} MW of energy and reserve awards.",
                    "Raise the transmission profile to the total of all the awards.",
                )
                return


def _energy_with_reserves(case: Case, leg: Leg) -> Iterator[tuple[datetime, Fraction]]:
    """Yield the sum of the energy and reserve awards in each interval that has reserves."""
    if leg.product != ENERGY or not any(resource.is_dynamic for resource in case.resources(leg)):
        return
    products = (*RESERVES, REGULATION) if leg.direction == Direction.IMPORT else RESERVES
    reserves: dict[datetime, Fraction] = defaultdict(Fraction)
    for product in products:
        for start, terms in case.awarded(replace(leg, product=product)):
            reserves[start] += terms.scheduled
    for start in sorted(start for start, mw in reserves.items() if mw):
        # A dynamic tag's energy is the mean of the hour's four awards, as in matching.
        hour = markettime.floor(start, HOUR)
        awards = (
            case.awards.at(quarter, leg.key) for quarter in markettime.steps(hour, hour + HOUR)
        )
        energy = sum((terms.reference for terms in awards if terms), ZERO) / 4
        yield start, energy + reserves[start]


@rule("dynamic-update", Effect.WARNING, "OP 2510 3.1.1", field="actuals")
def dynamic_update(case: Case) -> Iterator[Objection]:
    """An hour of a dynamic or pseudo-tie tag has no actual value 60 minutes after it ends. Or its
    actual is off by over 10% (above 250 MW) or 25 MWh (otherwise), and the tag was not updated.
    """
    tag = case.tag
    if not tag.is_dynamic:
        return
    for hour in tag.hours:
        actual = _actual(tag, hour)
        if actual is None and case.now > hour + 2 * HOUR:
            yield Objection(
                "actuals",
                f"The hour from {pacific_text(hour)} has no actual value.",
                "Enter each hour's actual MWh within 60 minutes of its end.",
            )
            return
        if actual is not None and _is_off(tag, hour, actual) and not _was_updated(tag, hour):
            yield Objection(
                "actuals",
                f"The hour from {pacific_text(hour)} ran at {quantity_text(actual)} MWh, "
                "too far from its profile.",
                "Adjust the tag to what the resource is really producing.",
            )
            return


def _actual(tag: Tag, hour: datetime) -> Fraction | None:
    """The hour's actual MWh, if it has any. A value for several hours is spread evenly."""
    shares = []
    for actual in tag.actuals:
        start, stop = max(actual.start, hour), min(actual.stop, hour + HOUR)
        if start < stop:
            seconds_in_hour = int((stop - start).total_seconds())
            seconds_in_all = max(1, int((actual.stop - actual.start).total_seconds()))
            shares.append(fraction(actual.energy_mwh) * seconds_in_hour / seconds_in_all)
    return sum(shares, ZERO) if shares else None


def _is_off(tag: Tag, hour: datetime, actual: Fraction) -> bool:
    tagged = levels.mean(tag, hour, hour + HOUR).final
    tolerance = tagged * LARGE_TOLERANCE if tagged > LARGE_SCHEDULE_MW else SMALL_TOLERANCE_MWH
    return abs(actual - tagged) > tolerance


def _was_updated(tag: Tag, hour: datetime) -> bool:
    """Whether an adjustment was made, once the hour had begun, for that hour or a later one."""
    return any(
        change.kind == "adjustment" and change.at >= hour and change.stop > hour
        for change in tag.changes
    )


RULES = (
    unknown_pse,
    priority_mismatch,
    inside_path,
    reserve_energy,
    reserve_transmission,
    dynamic_update,
)
