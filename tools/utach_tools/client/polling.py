"""Readings at a steady pace, through any loss of the port or the unit."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from utach_tools.client.ending import Ending
from utach_tools.errors import UtachError

RETRY_S = 0.25

Result = TypeVar("Result")


def poll(
    read: Callable[[], Result], every_s: float, ending: Ending
) -> Iterator[Result | UtachError]:
    """Yield once at least. Time that slow replies took is not made up for."""
    due_s = ending.elapsed_s
    while True:
        result: Result | UtachError
        try:
            result = read()
        except UtachError as error:
            result = error
        yield result
        earliest_s = ending.elapsed_s + (RETRY_S if isinstance(result, UtachError) else 0)
        due_s = max(due_s + every_s, earliest_s)
        ending.sleep_until(due_s)
        if ending.reached:
            return
