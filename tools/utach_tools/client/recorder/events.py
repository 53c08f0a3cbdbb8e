"""Reads events, each once and whole, while the unit may be writing more."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from utach import schema
from utach.recorder import layout
from utach_tools.client.faults import fault_names
from utach_tools.client.live import RESET_CAUSES
from utach_tools.client.master import MOST_READ, Master
from utach_tools.client.recorder.page import Block, Page
from utach_tools.config.keys import KEY_OF
from utach_tools.config.scale import Scale

if TYPE_CHECKING:
    from utach.modbus.contracts import Registers

COUNT_WRAP = 1 << 16  # of the numbers of events and of runs
HEAD_SIZE = layout.FIRST_CLOSINGS + schema.RELAY_COUNT * layout.EVENT_SIZE
_EVENTS_PER_READ = MOST_READ // layout.EVENT_SIZE


@dataclass(frozen=True)
class Event:
    number: int
    run: int
    time_s: float  # since that run began
    what: str
    speed: float  # Hz, or amperes
    in_amperes: bool

    def line(self, scale: Scale) -> str:
        return f"{self.time_s:.3f} s  {self.what}  {speed_text(self.speed, self.in_amperes, scale)}"


def speed_text(speed: float, in_amperes: bool, scale: Scale) -> str:
    if in_amperes:
        return f"{speed:.5g} A"
    if scale.rpm_per_hz:
        return f"{speed * float(scale.rpm_per_hz):.6g} rpm"
    return f"{speed:.6g} Hz"


def event_at(block: Block, offset: int) -> Event | None:
    kind, subject = divmod(block.word(offset + layout.EVENT_WHAT), 256)
    if not kind:
        return None
    return Event(
        number=block.word(offset + layout.EVENT_NUMBER),
        run=block.word(offset + layout.EVENT_RUN),
        time_s=round(block.long(offset) + block.word(offset + layout.EVENT_MS) / 1000, 3),
        what=_describe(kind & ~layout.IN_AMPERES, subject),
        speed=block.real(offset + layout.EVENT_SPEED),
        in_amperes=bool(kind & layout.IN_AMPERES),
    )


def read_events(page: Page, head: Block) -> list[Event]:
    """Return the events as of `head`, the page's first HEAD_SIZE registers, oldest first."""
    newest, this_run = head.long(layout.NEWEST_NUMBER), head.long(layout.THIS_RUN)
    kept = (event_at(head, at) for at in range(layout.TRIP_EVENT, HEAD_SIZE, layout.EVENT_SIZE))
    events = {*filter(None, kept), *_read_ring(page, newest, layout.RING_EVENTS)}

    def age(event: Event) -> tuple[int, float, int]:
        runs_ago = (this_run - event.run) % COUNT_WRAP
        return runs_ago, -event.time_s, (newest - event.number) % COUNT_WRAP

    return sorted(events, key=age, reverse=True)


def newest_lines(registers: "Registers", values: Sequence[int], count: int) -> list[str]:
    """Describe the newest events of a unit that runs in this process, oldest first."""
    page = Page.within(registers, values)
    return _lines(page, _newest_number(page), count, values)


class EventFollower:
    """Describes the newest events of a unit on a port. With nothing new, it reads 4 registers."""

    def __init__(self, master: Master, values: Sequence[int]) -> None:
        self._master = master
        self._values = values
        self._asked: tuple[int, int, int] | None = None
        self._lines: list[str] = []

    def newest(self, count: int) -> list[str]:
        page = Page.over(self._master)
        head = page.read(layout.NEWEST_NUMBER, layout.NOW_S)
        newest = head.long(layout.NEWEST_NUMBER)
        asked = (head.long(layout.THIS_RUN), newest, count)
        if asked != self._asked:
            self._lines = _lines(page, newest, count, self._values)
            self._asked = asked
        return self._lines


def _newest_number(page: Page) -> int:
    return page.read(layout.NEWEST_NUMBER, 2).long(layout.NEWEST_NUMBER)


def _lines(page: Page, newest: int, count: int, values: Sequence[int]) -> list[str]:
    scale = Scale.of(values)
    return [event.line(scale) for event in reversed(_read_ring(page, newest, count))]


def _read_ring(page: Page, newest: int, count: int) -> list[Event]:
    """Read from the newest back, so that events that come meanwhile only shorten the list."""
    events: list[Event] = []
    while len(events) < count:
        last_place = (newest - len(events)) % layout.RING_EVENTS
        size = min(_EVENTS_PER_READ, count - len(events), last_place + 1)
        first = layout.RING + (last_place + 1 - size) * layout.EVENT_SIZE
        block = page.read(first, size * layout.EVENT_SIZE)
        for place in reversed(range(size)):
            event = event_at(block, first + place * layout.EVENT_SIZE)
            if not event or event.number != (newest - len(events)) % COUNT_WRAP:
                return events
            events.append(event)
    return events


def _describe(kind: int, subject: int) -> str:
    match kind:
        case layout.RELAY_CLOSED:
            return f"J{subject} closed"
        case layout.RELAY_OPENED:
            return f"J{subject} opened"
        case layout.FAULT_CAME:
            return f"fault: {fault_names(1 << subject)[0]}"
        case layout.FAULT_WENT:
            return f"fault ended: {fault_names(1 << subject)[0]}"
        case layout.STARTED:
            return f"started: {RESET_CAUSES.get(subject, f'cause {subject}')}"
        case layout.SETTING_CHANGED if subject < schema.COUNT:
            return f"setting changed: {KEY_OF[subject]}"
        case layout.SETTINGS_CHANGED:
            return f"settings changed: {subject}"
        case layout.EVENTS_CLEARED:
            return "events cleared"
        case layout.TRIP_DAMAGED:
            return "stored trip damaged"
    return f"event {kind}, {subject}"
