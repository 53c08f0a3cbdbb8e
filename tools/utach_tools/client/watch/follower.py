"""Keeps the newest reading of a unit, and the settings that explain it."""

from utach_tools.client.live import Live, read_live
from utach_tools.client.master import Master
from utach_tools.client.registers import read_settings

EVERY_S = 0.1


class Follower:
    def __init__(self, master: Master) -> None:
        self.place = f"{master.line.name}, {master.station}"
        self._master = master
        self.live = read_live(master)
        self.values = read_settings(master)
        self._in_touch = True

    def read(self) -> Live:
        """Settings take long to read, so only when they were changed, or may have been."""
        was_in_touch, self._in_touch = self._in_touch, False
        live = read_live(self._master)
        if not was_in_touch or live.settings_stored != self.live.settings_stored:
            self.values = read_settings(self._master)
        self.live, self._in_touch = live, True
        return live
