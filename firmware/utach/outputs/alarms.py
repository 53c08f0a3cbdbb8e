"""Keeps the acceleration up to date, and tells the relays of too much of it, and of creep."""

from micropython import const

from utach import schema
from utach.measure.acceleration import Acceleration
from utach.measure.acceleration_doubt import Doubt
from utach.outputs.creep import Creep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Capture, Clock
    from utach.measure.reading import Reading
    from utach.outputs.relays import Relays

_ALL = const(0x7F)


class Alarms:
    def __init__(
        self, clock: "Clock", capture: "Capture", reading: "Reading", relays: "Relays"
    ) -> None:
        self._reading = reading
        self._relays = relays
        self._acceleration = Acceleration(reading)
        self._doubt = Doubt(self._acceleration, reading)
        self._creep = Creep(clock, capture, reading)
        self._limits: list[tuple[int, int, int]] = []  # a relay's bit, and where it closes, opens
        self._above = 0
        self._watches_creep = False
        self._accelerating = self._creeping = 0  # a bit for each relay

    def configure(self, values: "array[int]") -> None:
        self._acceleration.configure(values)
        self._creep.configure(values)
        self._above = values[schema.ACCELERATION_ABOVE]
        if not self._limits:
            self._doubt.restart()
        if not self._watches_creep:
            self._creep.restart()
        self._limits = []
        self._watches_creep = False
        limited = 0
        for relay in range(schema.RELAY_COUNT):
            first = schema.RELAYS + relay * schema.RELAY_STRIDE
            mode = values[first + schema.MODE]
            self._watches_creep |= mode == schema.CREEP
            if mode == schema.ACCELERATION:
                closes_at = max(values[first + schema.SETPOINT], 1)
                opens_under = max(closes_at - values[first + schema.HYSTERESIS], 1)
                self._limits.append((1 << relay, closes_at, opens_under))
                limited |= 1 << relay
        self._tell(self._accelerating & limited, self._creeping * self._watches_creep)

    def watch_acceleration(self, _now_us: int) -> None:
        if self._acceleration.poll() and self._limits:
            accelerating = self._over_their_limits()
            if accelerating != self._accelerating:
                self._tell(accelerating, self._creeping)

    def watch_creep(self) -> None:
        if self._watches_creep and self._creep.poll() != bool(self._creeping):
            self._tell(self._accelerating, self._creeping ^ _ALL)

    def _over_their_limits(self) -> int:
        """It takes certainty to close a relay, but doubt alone does not open it."""
        certain = self._doubt.certain()
        reading = self._reading
        likely = max(certain, reading.acceleration)
        over = 0
        if abs(reading.level) >= self._above:
            for bit, closes_at, opens_under in self._limits:
                if certain >= closes_at or (self._accelerating & bit and likely >= opens_under):
                    over |= bit
        return over

    def _tell(self, accelerating: int, creeping: int) -> None:
        self._accelerating = accelerating
        self._creeping = creeping
        self._relays.set_alarms(accelerating, creeping)
