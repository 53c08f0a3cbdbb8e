"""A unit with its settings in files or in the EEPROM, and what a start finds there."""

from host_tests.rigs.bench import INDEX, bench
from host_tests.storage.stored_form import (
    EEPROM_LENGTH_AT,
    EEPROM_SLOT_BYTES,
    SLOT_NAMES,
    eeprom_slot_of,
)
from utach.settings import Settings
from utach.status import Status
from utach.storage.eeprom import EepromSlots
from utach.storage.store import Store
from utach_tools.config.parse import settings_from
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.clock import SimulatedClock
from utach_tools.virtual.flash import MemoryFlash
from utach_tools.virtual.i2c import SimulatedI2c
from utach_tools.virtual.wiring.i2c import Eeprom, I2cBus

NOT_STORED = 1  # in the status register
DAMAGED, NEWER, CANNOT_STORE, LOST, UNREADABLE = 2, 4, 8, 512, 1024  # in the fault register
TEETH = "input.pulses_per_rev"
BUILT_IN = {"serial.baud": 115200}


def numbered(number):
    """Return settings that differ from those of any other number in every page of a record."""
    values = list(settings_from(BUILT_IN))
    for key, index in INDEX.items():
        if key == TEETH or key.endswith(("hysteresis", "off_delay_ms")):
            values[index] = number
    return tuple(values)


def start_on(slots):
    """Return the settings and the faults that a start finds. Quicker than a whole unit."""
    settings, status = Settings(numbered(0)), Status()
    Store(slots, settings, status)
    return tuple(settings.values), status.faults


def eeprom_slots(memory):
    eeprom, clock = Eeprom(), SimulatedClock()
    eeprom.memory[:] = memory
    return EepromSlots(SimulatedI2c(I2cBus({0x50: eeprom}), clock), clock)


def unit_on(slots, hz=0):
    """`slots` is called at each start, and gives None for the EEPROM."""
    rig = bench(lambda _, wiring: SimulatedBoard(numbered(0), wiring, slots), BUILT_IN, hz)
    rig.run(0.005)
    return rig


def in_force(rig):
    data = rig.read_bytes(0x1100, 100) + rig.read_bytes(0x1164, 2 * len(INDEX) - 100)
    return tuple(int.from_bytes(data[at : at + 4], signed=True) for at in range(0, len(data), 4))


def write_all(rig, values):
    words = [word for value in values for word in divmod(value % 2**32, 2**16)]
    rig.write(0x1100, *words[:100])
    rig.write(0x1164, *words[100:])


def run_slowly(rig, seconds):
    """With few passes of the loop, to save time."""
    pass_ns, rig.board.pass_ns = rig.board.pass_ns, 1_500_000
    rig.run(seconds)
    rig.board.pass_ns = pass_ns


def restart(rig):
    rig.board.power_cycle()
    rig.run(0.005)


class InFiles:
    def __init__(self, *records):
        self._flash = MemoryFlash()
        self._flash.files.update(zip(SLOT_NAMES, records, strict=False))

    def unit(self, hz=0):
        return unit_on(self._flash.slots, hz)

    def start(self):
        return start_on(self._flash.slots())

    def content(self):
        return dict(self._flash.files)

    @property
    def writes(self):
        return self._flash.writes


class InEeprom:
    def __init__(self, *records):
        self.memory = bytearray(b"".join(map(eeprom_slot_of, records)).ljust(4096, b"\xff"))
        self.programmed = []  # address and value

    def unit(self, hz=0):
        rig = unit_on(lambda: None, hz)
        rig.wiring.eeprom.memory = self.memory
        rig.wiring.eeprom.program = self._program
        restart(rig)
        return rig

    def start(self):
        return start_on(eeprom_slots(self.memory))

    def content(self):
        return bytes(self.memory)

    @property
    def writes(self):
        """Count those begun, by the first byte that follows the mark."""
        return sum(at % EEPROM_SLOT_BYTES == EEPROM_LENGTH_AT for at, _ in self.programmed)

    def _program(self, address, value):
        self.programmed.append((address, value))
        self.memory[address] = value
