"""What all peripherals share: named registers, and a refusal of anything else."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from utach_tools.virtual.wiring.square import Recorded, Trace

if TYPE_CHECKING:
    from host_tests.chips.stm32.chip import Chip

NS_PER_S = 1_000_000_000
APB1_HZ = 42_000_000
APB2_HZ = 84_000_000


class ChipError(BaseException):
    """The chip would not do this, or the model does not know what it would do.

    It is no Exception, so that the firmware cannot catch it.
    """


class ChipReset(BaseException):
    def __init__(self, by_watchdog: bool) -> None:
        self.by_watchdog = by_watchdog


def held(high: bool) -> Trace:
    return Recorded([-1] if high else [])


def ns_of(cycle: int, hz: int) -> int:
    return -(-cycle * NS_PER_S // hz)


class Peripheral:
    """It does its work late: when it is accessed, it first catches up with the chip's time."""

    # By offset: the name, and the bits that software may set. The others are not modelled.
    REGISTERS: ClassVar[Mapping[int, tuple[str, int]]] = {}

    def __init__(self, chip: "Chip", name: str) -> None:
        self.chip = chip
        self.name = name
        self.clocked = False
        self.reset()

    def reset(self) -> None:
        self.values = {name: 0 for name, _ in self.REGISTERS.values()}

    def catch_up(self) -> None:
        """Do all that was due by now."""

    def read(self, register: str) -> int:
        return self.values[register]

    def write(self, register: str, value: int) -> None:
        self.values[register] = value

    def require(self, condition: object, complaint: str) -> None:
        if not condition:
            raise ChipError(f"{self.name}: {complaint}")
