"""The unit's own state, as registers and panel show it, and the commands that they give it."""

from micropython import const

from utach.number import Number

# The numbers below are public: the native registers carry them.
FAULT_SIGNAL_LOST = const(1)
FAULT_STORE_DAMAGED = const(2)
FAULT_STORE_NEWER = const(4)
FAULT_CANNOT_STORE = const(8)
FAULT_DISPLAY = const(16)  # it answered before, and no longer does
FAULT_DAC = const(32)
FAULT_INPUT_FAILED = const(64)  # one of the two inputs of mode `both`
FAULT_STALE = const(128)  # there is a signal, but it gives no new reading
FAULT_TRANSDUCER = const(256)
FAULT_SETTINGS_LOST = const(512)  # the unit runs on the factory's, which may not suit the machine
FAULT_STORE_UNREADABLE = const(1024)
FAULT_CHANGE_FAILED = const(2048)

# Those under which `under` relays stay as they are, and those that close `fault` relays.
HOLDING_FAULTS = const(FAULT_STALE | FAULT_TRANSDUCER | FAULT_SETTINGS_LOST)
TRIPPING_FAULTS = const(
    HOLDING_FAULTS
    | FAULT_SIGNAL_LOST
    | FAULT_STORE_DAMAGED
    | FAULT_STORE_NEWER
    | FAULT_INPUT_FAILED
    | FAULT_STORE_UNREADABLE
    | FAULT_CHANGE_FAILED
)

DISPLAY_PRESENT = const(1)
DAC_PRESENT = const(2)

RESET_POWER = const(0)
RESET_REQUESTED = const(1)
RESET_WATCHDOG = const(2)
RESET_CRASH = const(3)

CLEAR_HIGHEST = const(1)
CLEAR_LATCHES = const(2)
ZERO_COUNTERS = const(3)
FACTORY_SETTINGS = const(4)
RESTART = const(5)
CLEAR_TRACE = const(6)
CLEAR_EVENTS = const(7)


class Status:
    def __init__(self, reset_cause: int = RESET_POWER) -> None:
        self.reset_cause = reset_cause
        self.crash = b""  # what ended the last run, if it crashed: file, function and error
        self.faults = 0
        self.parts = 0  # those that answer
        self.stored_revision = -1  # of the settings that the next start will find
        self.relays = 0  # energised; bit 0 is J1
        self.latched = 0
        self.trip_relay = 0  # the first-out of the last trip, 1 to 7
        self.trip_speed = Number()  # Hz, or amperes
        self.trip_peak = Number()
        self.analog_code = 0
        self.held_code = -1  # for calibration, if not negative
        self.uptime_s = 0
        self.longest_pass_us = 0
        self.longest_stall_ms = 0
        self.commands = 0  # waiting; bit n is command n

    def request(self, command: int) -> None:
        self.commands |= 1 << command

    def awaits_storing(self, revision: int) -> bool:
        """Then no chore may be put off, as storing has only a second."""
        cannot_store = self.faults & (FAULT_CANNOT_STORE | FAULT_STORE_NEWER)
        return revision != self.stored_revision and not cannot_store

    def set_fault(self, fault: int, present: bool) -> None:
        self.faults = self.faults | fault if present else self.faults & ~fault

    def note_part(self, part: int, fault: int, answers: bool) -> None:
        """Each part is optional, so only one that goes missing is a fault."""
        if answers:
            self.parts |= part
            self.faults &= ~fault
        elif self.parts & part:
            self.parts &= ~part
            self.faults |= fault
