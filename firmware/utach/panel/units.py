"""The unit in which the panel shows values and levels."""

from micropython import const

from utach import schema
from utach.measure.reading import to_view
from utach.number import Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_LEVEL_DIGITS = const(4)
_NAMES = (b"Hz", b"%", b"rpm")  # by view
_PER = (b"/s", b"/min", b"/h")  # by scale.per
_LONGEST_NAME = const(7)  # leaves half a line for the number


class Units:
    """A level is shown with the decimal places that give the rated value four digits."""

    def __init__(self) -> None:
        self.view = schema.VIEW_HZ  # of speeds and levels; Hz if the chosen one is not set up
        self.name = self.acceleration_name = self.total_name = b""
        self.places = 0
        self.total_places = -1  # enough to show each pulse; negative if the total is not shown
        self.rated = 0  # in steps of the last place
        self.per_ampere = 0  # 1 for A, 1000 for mA; 0 when the value is a speed
        self._number = Number()

    def configure(self, values: "array[int]") -> None:
        rated = self._number
        self.per_ampere = 0
        self.total_places = -1
        if values[schema.PROFILE] == schema.CT03:
            self.per_ampere = 1 if values[schema.RANGE_MA] >= 1000 else 1000
            self.name = b"A" if self.per_ampere == 1 else b"mA"
            rated.set(values[schema.RANGE_MA], self.per_ampere, 1000, 0)
        else:
            self._choose_view(values)
            rated.set(values[schema.RATED_MILLIHZ], 1, 1000, 0)
            to_view(rated, rated, self.view, values)
        self.acceleration_name = self.name[: _LONGEST_NAME - 2] + _PER[schema.PER_SECOND]
        self.rated = max(1, rated.digits(_LEVEL_DIGITS, _LEVEL_DIGITS))
        self.places = rated.places

    def _choose_view(self, values: "array[int]") -> None:
        view = values[schema.VIEW]
        if view >= schema.VIEW_RATE and values[schema.SCALE_PULSES]:
            self._choose_scale(values)
            return
        has_rpm = values[schema.PULSES_PER_REV] or values[schema.PULSES_FRACTION]
        if view >= schema.VIEW_RATE or (view == schema.VIEW_RPM and not has_rpm):
            view = schema.VIEW_HZ
        self.view = view
        self.name = _NAMES[view]

    def _choose_scale(self, values: "array[int]") -> None:
        self.view = schema.VIEW_RATE
        name = b""
        for place in range(_LONGEST_NAME):
            if letter := values[schema.SCALE_UNIT + place // 4] >> 7 * (place % 4) & 0x7F:
                name += bytes((letter,))
        per = _PER[values[schema.SCALE_PER]]
        self.name = name[: _LONGEST_NAME - len(per)] + per
        self.total_name = name
        if values[schema.VIEW] == schema.VIEW_TOTAL:
            part_steps = (values[schema.SCALE_PULSES] - 1) // values[schema.SCALE_UNITS]
            self.total_places = len(str(part_steps)) if part_steps else 0

    def shown(self, level: int) -> int:
        steps = ratio(abs(level), self.rated, schema.RATED)
        return -steps if level < 0 else steps

    def level(self, shown: int) -> int:
        level = ratio(abs(shown), schema.RATED, self.rated)
        return -level if shown < 0 else level
