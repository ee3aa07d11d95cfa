"""The ``fetch_prices`` command."""

from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.management.base import TielineCommand, add_date_range, date_range
from settlements.models import Market
from settlements.oasis import client, fetching
from settlements.queries.prices import BINDING_MARKETS


class Command(TielineCommand):
    help = "Download prices from OASIS and load them. It needs TIELINE_OASIS_URL."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_range(parser)
        parser.add_argument("--node", action="append", help="default: every intertie's")
        parser.add_argument(
            "--market", action="append", choices=Market.values, help="default: RTD, FMM and DAM"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        dates = date_range(options)
        nodes = options["node"] or fetching.price_nodes(dates)
        if not nodes:
            raise CommandError("There are no interties yet. Load them, or name a --node.")
        markets = options["market"] or BINDING_MARKETS
        queries: list[client.Query] = []
        for market in markets:
            queries += client.queries(market, nodes, dates)
        failed = self.report(fetching.fetch(queries), verbosity=options["verbosity"])
        if failed:
            raise CommandError(f"{failed} of the downloads failed. The others were stored.")
