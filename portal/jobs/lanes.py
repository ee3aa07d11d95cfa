"""Each kind of work has its own queue, so that slow work of one kind holds up no other."""

from enum import StrEnum, auto


class Lane(StrEnum):
    """A kind of work that has a queue of its own."""

    SCHEDULE = auto()  # The ticks of the schedule, and other quick work.
    BATCHES = auto()  # Settlement runs.
    IMPORTS = auto()
    FETCHES = auto()  # Prices from OASIS.
    MAIL = auto()
    CHANNELS = auto()  # Warnings to chat, pagers and webhooks.

    def queue(self, installation: str) -> str:
        return installation if self is Lane.SCHEDULE else f"{installation}-{self}"
