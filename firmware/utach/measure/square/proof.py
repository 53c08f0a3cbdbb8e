"""Makes relays wait in a wheel's first turns, in which its shape would read as speed."""

from micropython import const

from utach.measure.reading import MAY_READ_HIGH, MAY_READ_LOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.measure.square.doubt import Doubt
    from utach.measure.square.wheel import Wheel

MOST_PROVEN_TEETH = const(40)  # with more, gaps are a small share, and a wrong number costs long
_FEW_TEETH = const(16)  # a few wide ones among them can make a first reading low enough to brake
_SPARE_EDGES = const(9)  # past two turns; an overspeed must trip within ten periods of them
_DOUBT_EDGES = const(7)  # of those, that are spent only while the newest edges do not fit
_TWO_LESSONS = const(50)  # edges, with few teeth
_SLOW = const(500_000)  # no shape reads rated speed as this level, and a crawl has few edges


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
        self._turn = teeth if 0 < teeth <= MOST_PROVEN_TEETH else 1
        self._edges = 0
        self.even_edges = 0  # in a row; the tracker makes it -1 if any of a pass does not fit
        self._reading.unproven = MAY_READ_HIGH | MAY_READ_LOW * (0 < teeth <= _FEW_TEETH)

    def frees_over_relays(self, edges: int) -> bool:
        """That is after one even turn, or after the two that a lesson takes."""
        doubt = self._doubt
        wheel = self._wheel
        reading = self._reading
        self._edges += edges
        if wheel.furthest and reading.level >= _SLOW and self._edges < 2 * wheel.count:
            wheel.flatten()  # widths from before a silence may be at the wrong teeth
            reading.unproven |= MAY_READ_LOW
        fits = not (doubt.edges or doubt.guessed)
        self.even_edges = self.even_edges + edges if fits and self.even_edges >= 0 else 0
        is_calm = fits and (wheel.learned or doubt.uneven.is_steady)
        is_even = is_calm and self.even_edges > self._turn
        was_held = reading.unproven & MAY_READ_HIGH
        if is_even or wheel.learned or self._edges > _TWO_LESSONS or 0 < reading.level < _SLOW:
            reading.unproven &= MAY_READ_HIGH
        if (
            is_even
            or self._edges >= 2 * self._turn + _SPARE_EDGES - _DOUBT_EDGES * is_calm
            or wheel.has_dropout(self._track, doubt.sure_pace)  # the lesson will fail
        ):
            reading.unproven &= MAY_READ_LOW
            return was_held > 0
        return False
