"""One relay, from the manual. Speeds and levels are in percent; a speed below 0 is in reverse."""

from dataclasses import dataclass


@dataclass
class RelayModel:
    mode: str
    setpoint: float
    hysteresis: float
    on_delay_ms: int
    off_delay_ms: int
    latch: bool
    inverted: bool
    startup_bypass_s: int

    def __post_init__(self):
        self._wanted = self._closed = self._latched = self._standing = False
        self._wanted_since_ms = self._started_ms = 0

    @property
    def energised(self):
        return self.mode != "off" and (self._closed or self._latched) != self.inverted

    def clear_latch(self):
        self._latched = self._latched and self._closed

    def step(self, now_ms, speed):
        if self._standing and speed:
            self._started_ms = now_ms
        self._standing = not speed
        held_off = self.mode == "under" and now_ms - self._started_ms < 1000 * self.startup_bypass_s
        wanted = self._is_beyond(speed) and not held_off
        self._closed &= not held_off
        if wanted != self._wanted:
            self._wanted, self._wanted_since_ms = wanted, now_ms
        if now_ms - self._wanted_since_ms >= (self.on_delay_ms if wanted else self.off_delay_ms):
            self._closed = wanted
        self._latched |= self.latch and self._closed

    def _is_beyond(self, speed):
        margin = self.hysteresis if self._wanted else 0
        if self.mode == "over":
            # Standstill opens it even if the hysteresis reaches below 0.
            return abs(speed) >= self.setpoint - (margin if speed else 0)
        if self.mode == "under":
            return abs(speed) <= self.setpoint + margin
        return self.mode == "reverse" and speed < 0
