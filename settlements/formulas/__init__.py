"""The charges, as pure functions over frozen values. Runs and explanations share them.

A *line* is one market ID's 15-minute interval. It is settled in four steps:

1. ``facts``: gather its award, and what its tags delivered.
2. ``schedule``: work out what the market expected of it.
3. ``measure``: apply the formulas, which give each amount as MWh that still need a price.
4. ``amounts``: price those MWh, and round to the cent.

``day`` does this for every line of an SC's day, and ``lines`` writes the results down.

The letters in comments (M, E, R, B, TEE, X40) are those of docs/settlement.md. IDS is CAISO's
Intertie Deviation Settlement straw proposal.
"""
