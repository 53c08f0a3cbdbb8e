"""The unit in which the panel shows values and levels."""

from micropython import const

from utach import schema
from utach.measure.reading import to_view
from utach.number import Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_LEVEL_DIGITS = const(4)
UNIT_NAMES = b"Hz|%|rpm|A|mA"  # the views, then these
_AMPERES = const(3)
_MILLIAMPERES = const(4)


class Units:
    """A level is shown with the decimal places that give the rated value four digits."""

    def __init__(self) -> None:
        self.name = 0  # one of UNIT_NAMES
        self.places = 0
        self.rated = 0  # in steps of the last place
        self.per_ampere = 0  # 1 for A, 1000 for mA; 0 when the value is a speed
        self._number = Number()

    def configure(self, values: "array[int]") -> None:
        rated = self._number
        view = values[schema.VIEW]
        self.per_ampere = 0
        if values[schema.PROFILE] == schema.CT03:
            self.per_ampere = 1 if values[schema.RANGE_MA] >= 1000 else 1000
            self.name = _AMPERES if self.per_ampere == 1 else _MILLIAMPERES
            rated.set(values[schema.RANGE_MA], self.per_ampere, 1000, 0)
        else:
            unconverted = view == schema.VIEW_RPM and not values[schema.PULSES_PER_REV]
            self.name = schema.VIEW_HZ if unconverted else view
            rated.set(values[schema.RATED_MILLIHZ], 1, 1000, 0)
            to_view(rated, rated, view, values)
        self.rated = max(1, rated.digits(_LEVEL_DIGITS, _LEVEL_DIGITS))
        self.places = rated.places

    def shown(self, level: int) -> int:
        steps = ratio(abs(level), self.rated, schema.RATED)
        return -steps if level < 0 else steps

    def level(self, shown: int) -> int:
        level = ratio(abs(shown), schema.RATED, self.rated)
        return -level if shown < 0 else level
