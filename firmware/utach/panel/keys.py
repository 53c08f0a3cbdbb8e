"""Debounces the three keys. UP and DOWN repeat, ever faster, while held."""

from micropython import const

SET = const(1)
UP = const(2)
DOWN = const(4)

_SETTLE_MS = const(10)
_FIRST_REPEAT_MS = const(500)
_SLOW_REPEAT_MS = const(200)
_FAST_REPEAT_MS = const(50)
_REPEATS_PER_DECADE = const(30)
_LARGEST_STRIDE = const(1_000_000)
_WRAP = const(0x3FFFFFFF)


class Keys:
    def __init__(self) -> None:
        self.stride = 1  # steps that the last press is worth
        self._seen = 0
        self._held = 0
        self._since_ms = 0
        self._repeats = 0

    def press(self, down: int, now_ms: int) -> int:
        """Take the keys that are down now, and return the one to act on, or 0."""
        if down != self._seen:
            self._seen = down
            self._since_ms = now_ms
        if not down | self._held:
            return 0
        waited_ms = (now_ms - self._since_ms) & _WRAP
        if down != self._held:
            if waited_ms < _SETTLE_MS:
                return 0
            fresh = not self._held  # two keys at once mean nothing, nor does letting one go
            self._held = down
            self._repeats = 0 if fresh else -1
            self.stride = 1
            return down if fresh and not down & down - 1 else 0
        repeats = self._repeats
        if repeats < 0 or (down != UP and down != DOWN):
            return 0
        wait_ms = max(_FAST_REPEAT_MS, _SLOW_REPEAT_MS - 15 * repeats)
        if waited_ms < (wait_ms if repeats else _FIRST_REPEAT_MS):
            return 0
        self._since_ms = now_ms
        if self.stride < _LARGEST_STRIDE:
            self._repeats = repeats + 1
            if not self._repeats % _REPEATS_PER_DECADE:
                self.stride *= 10
        return down
