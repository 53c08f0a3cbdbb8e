"""Keeps the newest reading and events of a unit, and the settings that explain them."""

from contextlib import suppress

from utach_tools.client.live import Live, has_restarted, is_0_1, read_live
from utach_tools.client.master import Master, Refusal
from utach_tools.client.recorder.events import EventFollower
from utach_tools.client.registers import read_settings
from utach_tools.client.report import crash_of, has_signal_details, reset_text

EVERY_S = 0.1
EVENTS_SHOWN = 3

_READS_BETWEEN_EVENTS = 10  # when nothing in the reading hints at one


class Follower:
    def __init__(self, master: Master) -> None:
        self._master = master
        self._in_touch = True
        self._reads = 0
        self.events: list[str] = []
        self.live = read_live(master, in_detail=True)
        self._read_context(self.live)
        self._read_events()

    @property
    def place(self) -> str:
        return self._master.place

    @property
    def health(self) -> str:
        """The signal and the wheel. Only words: the figures change too often to be news."""
        live = self.live
        if not has_signal_details(live, self.values):
            return ""
        signal = "signal noisy, " if live.noisy else ""
        return f"{signal}wheel {'learned' if live.wheel_learned else 'not learned'}"

    def read(self) -> Live:
        """Settings take long to read, so only when they were changed, or may have been."""
        was_in_touch, self._in_touch = self._in_touch, False
        last, live = self.live, read_live(self._master, in_detail=True)
        is_new = not was_in_touch or has_restarted(last, live)
        is_changed = is_new or live.settings_stored != last.settings_stored
        if is_changed:
            self._read_context(live)
        self._reads += 1
        has_moved = (live.relays, live.faults) != (last.relays, last.faults)
        if is_changed or has_moved or self._reads % _READS_BETWEEN_EVENTS == 0:
            self._read_events()
        self.live, self._in_touch = live, True
        return live

    def _read_context(self, live: Live) -> None:
        master = self._master
        self.values = read_settings(master)
        self.last_reset = reset_text(live, crash_of(master, live))
        self._recorder = None if is_0_1(master) else EventFollower(master, self.values)

    def _read_events(self) -> None:
        if self._recorder:
            with suppress(Refusal):  # the reading matters more
                self.events = self._recorder.newest(EVENTS_SHOWN)
