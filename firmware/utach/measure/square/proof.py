"""Keeps the `over` relays open in a wheel's first turns, in which its gaps would read as speed."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.measure.square.doubt import Doubt
    from utach.measure.square.wheel import Wheel

_MOST_TEETH = const(40)  # with more, gaps are a small share, and a wrong number would cost too long
_SPARE_EDGES = const(9)  # past two turns; an overspeed must trip within ten periods of them
_DOUBT_EDGES = const(7)  # of those, that are spent only while a doubt is open


class Proof:
    def __init__(
        self, track: "array[int]", doubt: "Doubt", wheel: "Wheel", reading: "Reading"
    ) -> None:
        self._track = track
        self._doubt = doubt
        self._wheel = wheel
        self._reading = reading
        self.begin(0)

    def begin(self, teeth: int) -> None:
        self._reading.unproven_edges = 2 * teeth + _SPARE_EDGES if 0 < teeth <= _MOST_TEETH else 0
        self._even_edges = 0  # in a row

    def ends_with(self, edges: int) -> bool:
        """It ends after one even turn, or after the two that a lesson takes."""
        doubt = self._doubt
        wheel = self._wheel
        left = self._reading.unproven_edges - edges
        self._even_edges = 0 if doubt.edges or doubt.guessed else self._even_edges + edges
        has_ended = (
            self._even_edges > wheel.teeth
            or left <= (0 if doubt.edges else _DOUBT_EDGES)
            or wheel.has_dropout(self._track, doubt.sure_pace)  # the lesson will fail
        )
        self._reading.unproven_edges = 0 if has_ended else left
        return has_ended
