"""What the settings make of a frequency: the rated value, rpm and the rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from utach import schema

TIME_BASES = {"s": 1, "min": 60, "h": 3600}  # in the order of scale.per
MILLION = 1_000_000
LETTER_BITS = 7
LETTERS_PER_SETTING = 4


@dataclass(frozen=True)
class Scale:
    rated_hz: Fraction
    rated_a: Fraction | None  # in ct03, where levels are currents
    rpm_per_hz: Fraction | None  # None without input.pulses_per_rev
    units_per_pulse: Fraction | None  # None without scale.pulses_per_unit
    unit: str  # such as "L"; "" without a scale
    per: str

    @classmethod
    def of(cls, values: Sequence[int]) -> "Scale":
        """Take all the settings, or the fewer that an older release has."""
        values = [*values, *schema.DEFAULTS[len(values) :]]
        pulses = values[schema.PULSES_PER_REV] + Fraction(values[schema.PULSES_FRACTION], MILLION)
        gear = Fraction(values[schema.GEAR_SHAFT_TURNS], values[schema.GEAR_WHEEL_TURNS])
        scale_pulses = values[schema.SCALE_PULSES]
        name = unit_name(values[schema.SCALE_UNIT], values[schema.SCALE_UNIT_REST])
        is_current = values[schema.PROFILE] == schema.CT03
        return cls(
            rated_hz=Fraction(values[schema.RATED_MILLIHZ], 1000),
            rated_a=Fraction(values[schema.RANGE_MA], 1000) if is_current else None,
            rpm_per_hz=60 * gear / pulses if pulses else None,
            units_per_pulse=(
                Fraction(values[schema.SCALE_UNITS], scale_pulses) if scale_pulses else None
            ),
            unit=name if scale_pulses else "",
            per=list(TIME_BASES)[values[schema.SCALE_PER]],
        )

    @property
    def rate_per_hz(self) -> Fraction | None:
        return self.units_per_pulse and self.units_per_pulse * TIME_BASES[self.per]

    @property
    def rate_unit(self) -> str:
        """Such as "L/min"; "" without a scale."""
        return f"{self.unit or 1}/{self.per}" if self.units_per_pulse else ""

    @property
    def rated(self) -> dict[str, Fraction]:
        """The rated value in each unit that applies, the owner's own first."""
        if self.rated_a:
            return {"A": self.rated_a, "%": Fraction(100)}
        per_hz = {self.rate_unit: self.rate_per_hz, "rpm": self.rpm_per_hz, "Hz": Fraction(1)}
        in_units = {unit: size * self.rated_hz for unit, size in per_hz.items() if size}
        return in_units | {"%": Fraction(100)}

    def level_texts(self, level: int, per_second: bool = False) -> list[str]:
        """Return a level in each unit, such as ["345 rpm", "57.5 Hz", "115%"]."""
        return [
            f"{rounded(rated * level / schema.RATED)}{' ' * (unit != '%')}{unit}{'/s' * per_second}"
            for unit, rated in self.rated.items()
        ]


def rounded(amount: Fraction) -> str:
    """Return six digits or the whole number. A level is kept to a millionth, so more are noise."""
    places = 6 - len(str(abs(int(amount))).lstrip("0"))
    if places <= 0:
        return str(round(amount))
    return f"{float(amount):.{places}f}".rstrip("0").rstrip(".")


def unit_name(letters: int, more_letters: int) -> str:
    packed = more_letters << LETTER_BITS * LETTERS_PER_SETTING | letters
    name = ""
    while letter := packed % (1 << LETTER_BITS):
        name += chr(letter)
        packed >>= LETTER_BITS
    return name
