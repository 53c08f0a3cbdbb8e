"""Where a unit is on the bus."""

from collections.abc import Sequence
from dataclasses import dataclass

from utach import schema

PARITIES = ("none", "odd", "even")  # in the order of serial.parity
SETTINGS = (schema.ADDRESS, schema.BAUD, schema.PARITY, schema.STOP_BITS)


@dataclass(frozen=True)
class LineFormat:
    baud: int = 9600
    parity: str = "none"
    stop_bits: int = 1

    def __str__(self) -> str:
        return f"{self.baud} 8{self.parity[0].upper()}{self.stop_bits}"

    def duration_s(self, characters: float) -> float:
        return characters * (9 + (self.parity != "none") + self.stop_bits) / self.baud


@dataclass(frozen=True)
class Station:
    address: int = 1
    format: LineFormat = LineFormat()

    @classmethod
    def of(cls, values: Sequence[int]) -> "Station":
        """Return where a unit with these settings is. It sends 1.5 stop bits as 2."""
        address, baud, parity, stop_bits = (values[index] for index in SETTINGS)
        return cls(address, LineFormat(schema.BAUDS[baud], PARITIES[parity], 1 + bool(stop_bits)))

    def __str__(self) -> str:
        return f"address {self.address}, {self.format}"

    @property
    def options(self) -> str:
        line = self.format
        stop_bits = " --stop-bits 2" if line.stop_bits == 2 else ""
        return f"--address {self.address} --baud {line.baud} --parity {line.parity}{stop_bits}"
