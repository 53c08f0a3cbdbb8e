"""The live registers, decoded into the names and words that the commands print."""

import struct
from dataclasses import dataclass
from datetime import datetime

from utach import schema, status
from utach.measure.reading import CLOCKWISE, COUNTER_CLOCKWISE
from utach.modbus import native
from utach_tools.client.master import Master
from utach_tools.errors import UtachError

FAULTS = {
    status.FAULT_SIGNAL_LOST: "signal lost",
    status.FAULT_STORE_DAMAGED: "stored settings damaged",
    status.FAULT_STORE_NEWER: "stored settings from a newer release",
    status.FAULT_CANNOT_STORE: "cannot store settings",
    status.FAULT_DISPLAY: "display lost",
    status.FAULT_DAC: "analog output lost",
}
RESET_CAUSES = {
    status.RESET_POWER: "power-up",
    status.RESET_REQUESTED: "requested",
    status.RESET_WATCHDOG: "watchdog",
    status.RESET_CRASH: "crash",
}
_DIRECTIONS = {CLOCKWISE: "cw", COUNTER_CLOCKWISE: "ccw"}


@dataclass(frozen=True)
class Live:
    """The names are public: they are the keys of `read --json`."""

    timestamp: str
    time_s: int  # since the unit started
    frequency_hz: float
    rpm: float
    direction: str
    pulses: int
    position: int
    relays: str
    percent: float
    current_a: float
    highest: float
    latched: str
    analog_code: int
    faults: list[str]
    speed_known: bool
    standstill: bool
    from_sine: bool
    settings_stored: bool
    write_lock: bool
    display_present: bool
    dac_present: bool
    reset_cause: str
    longest_pass_us: int
    longest_stall_ms: int
    firmware: str


def timestamp(epoch_s: float | None = None) -> str:
    """Return local time with its offset, in ISO 8601."""
    moment = datetime.now() if epoch_s is None else datetime.fromtimestamp(epoch_s)
    return moment.astimezone().isoformat(timespec="milliseconds")


def read_live(master: Master) -> Live:
    words = master.read(native.BASE, native.LIVE_COUNT)
    if not words[native.LAYOUT]:
        raise UtachError(f"the device at {master.station} is not a utach unit: check --address")
    block = struct.pack(f">{len(words)}H", *words)

    def long(register: int, form: str = ">I") -> int:
        return int(struct.unpack_from(form, block, 2 * register)[0])

    def real(register: int) -> float:
        """Seven digits are all that a float32 has."""
        return float(f"{struct.unpack_from('>f', block, 2 * register)[0]:.7g}")

    bits = words[native.STATUS]
    parts = bits >> native.PARTS_SHIFT
    release = words[native.FIRMWARE]
    cause = words[native.RESET_CAUSE]
    faults = (1 << bit for bit in range(16) if words[native.FAULTS] >> bit & 1)
    return Live(
        timestamp=timestamp(),
        time_s=long(native.UPTIME_S),
        frequency_hz=long(native.DIGITS) / 10 ** words[native.PLACES],
        rpm=real(native.RPM),
        direction=_DIRECTIONS.get(words[native.DIRECTION], "none"),
        pulses=long(native.PULSES),
        position=long(native.POSITION, ">i"),
        relays=_digits(words[native.RELAYS]),
        percent=real(native.PERCENT),
        current_a=real(native.CURRENT),
        highest=real(native.HIGHEST),
        latched=_digits(words[native.LATCHED]),
        analog_code=words[native.ANALOG_CODE],
        faults=[FAULTS.get(fault, f"fault 0x{fault:04X}") for fault in faults],
        speed_known=bool(bits & native.SPEED_KNOWN),
        standstill=bool(bits & native.STANDSTILL),
        from_sine=bool(bits & native.FROM_SINE),
        settings_stored=not bits & native.NOT_STORED,
        write_lock=bool(bits & native.LOCKED),
        display_present=bool(parts & status.DISPLAY_PRESENT),
        dac_present=bool(parts & status.DAC_PRESENT),
        reset_cause=RESET_CAUSES.get(cause, f"cause {cause}"),
        longest_pass_us=words[native.LONGEST_PASS_US],
        longest_stall_ms=words[native.LONGEST_STALL_MS],
        firmware=f"{release // 10_000}.{release // 100 % 100}.{release % 100}",
    )


def _digits(relays: int) -> str:
    return "".join(str(relays >> relay & 1) for relay in range(schema.RELAY_COUNT))
