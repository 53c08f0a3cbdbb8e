"""A count of the writes to a board's flash, and the time that they take."""

from dataclasses import dataclass


@dataclass
class FlashUse:
    erase_ns: int = 0  # for each sector or block
    program_ns: int = 0  # for each page on a Pico, and each word on a pyboard
    writes: int = 0  # erasures, and pages or words, so far
