"""Turns keystrokes, which have no length, into presses of the unit's keys, which do."""

from collections import deque

_MS = 1_000_000
_PRESS_NS = 40 * _MS  # down, and then up: twice the debounce
# A keyboard that repeats is slower than pasted text, and faster than a person who taps.
_REPEAT_GAPS_NS = range(10 * _MS, 70 * _MS)
_REPEATS_TO_HOLD = 3
_LET_GO_NS = 120 * _MS


class Finger:
    def __init__(self) -> None:
        self._waiting: deque[int] = deque()
        self._down = 0
        self._until_ns = 0
        self._struck = self._struck_ns = self._repeats = 0

    def strike(self, key: int, now_ns: int) -> None:
        repeated = key == self._struck and now_ns - self._struck_ns in _REPEAT_GAPS_NS
        self._repeats = self._repeats + 1 if repeated else 0
        self._struck, self._struck_ns = key, now_ns
        if self._repeats >= _REPEATS_TO_HOLD:
            self._waiting.clear()
            self._down, self._until_ns = key, now_ns + _LET_GO_NS
        else:
            self._waiting.append(key)

    def keys_down(self, now_ns: int) -> int:
        if now_ns >= self._until_ns and (self._down or self._waiting):
            self._down = 0 if self._down else self._waiting.popleft()
            self._until_ns = now_ns + _PRESS_NS
        return self._down
