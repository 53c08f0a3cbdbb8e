"""The live registers, decoded into the names and words that the commands print."""

import struct
from dataclasses import dataclass, replace
from datetime import datetime

from utach import schema, status
from utach.measure.reading import CLOCKWISE, COUNTER_CLOCKWISE
from utach.modbus import native
from utach_tools.client.faults import fault_names
from utach_tools.client.master import Master
from utach_tools.errors import UtachError

RESET_CAUSES = {
    status.RESET_POWER: "power-up",
    status.RESET_REQUESTED: "requested",
    status.RESET_WATCHDOG: "watchdog",
    status.RESET_CRASH: "crash",
}
_DIRECTIONS = {CLOCKWISE: "cw", COUNTER_CLOCKWISE: "ccw"}
_RELEASE_0_2 = 200  # as the firmware register has it
_SLACK_S = 1.5  # for an uptime in whole seconds, and a late reply
_SLOWEST_CLOCK = 0.999
_BASIC_COUNT = native.STRAY  # the live registers that every release has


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
    # None unless they were asked for, and the unit's release has them.
    noisy: bool | None = None
    wheel_learned: bool | None = None
    pitch_error_percent: float | None = None
    stray: int | None = None
    missed: int | None = None
    fast_hz: float | None = None
    acceleration_percent_s: float | None = None
    rate: float | None = None
    total: float | None = None


def timestamp(epoch_s: float | None = None) -> str:
    """Return local time with its offset, in ISO 8601."""
    moment = datetime.now() if epoch_s is None else datetime.fromtimestamp(epoch_s)
    return moment.astimezone().isoformat(timespec="milliseconds")


def identify(master: Master) -> None:
    """Check that this is a utach unit, and tell the master its release, word order and port."""
    _read_block(master, native.STATUS + 1)


def is_0_1(master: Master) -> bool:
    if not master.release:
        identify(master)
    return master.release < _RELEASE_0_2


def require_0_2(master: Master, feature: str) -> None:
    identify(master)
    if is_0_1(master):
        raise UtachError(
            f"{feature} needs release 0.2.0, and the unit runs {_release_name(master.release)}: "
            "upgrade it by utach flash"
        )


def read_live(master: Master, in_detail: bool = False) -> Live:
    """The details take half as long again on the line."""
    words = _read_block(master, native.LIVE_COUNT if in_detail else _BASIC_COUNT)

    def long(register: int, code: str = "I") -> int:
        return int(master.unpack(code, words[register : register + 2])[0])

    def real(register: int) -> float:
        """Seven digits are all that a float32 has."""
        return float(f"{master.unpack('f', words[register : register + 2])[0]:.7g}")

    bits = words[native.STATUS]
    parts = bits >> native.PARTS_SHIFT
    cause = words[native.RESET_CAUSE]
    live = Live(
        timestamp=timestamp(),
        time_s=long(native.UPTIME_S),
        frequency_hz=long(native.DIGITS) / 10 ** words[native.PLACES],
        rpm=real(native.RPM),
        direction=_DIRECTIONS.get(words[native.DIRECTION], "none"),
        pulses=long(native.PULSES),
        position=long(native.POSITION, "i"),
        relays=_digits(words[native.RELAYS]),
        percent=real(native.PERCENT),
        current_a=real(native.CURRENT),
        highest=real(native.HIGHEST),
        latched=_digits(words[native.LATCHED]),
        analog_code=words[native.ANALOG_CODE],
        faults=fault_names(words[native.FAULTS]),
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
        firmware=_release_name(master.release),
    )
    if not in_detail or is_0_1(master):
        return live
    return replace(
        live,
        noisy=bool(bits & native.NOISY),
        wheel_learned=bool(bits & native.LEARNED),
        pitch_error_percent=real(native.PITCH_ERROR),
        stray=long(native.STRAY),
        missed=long(native.MISSED),
        fast_hz=real(native.FAST_FREQUENCY),
        acceleration_percent_s=real(native.ACCELERATION),
        rate=real(native.RATE),
        total=real(native.TOTAL),
    )


def read_crash(master: Master) -> str | None:
    """Return the file, function and error that ended the last run, if the unit knows them."""
    words = master.read(native.CRASH, native.CRASH_COUNT)
    text = struct.pack(f">{len(words)}H", *words).partition(b"\0")[0].decode("ascii", "replace")
    return "".join(each if each.isprintable() else " " for each in text) or None


def has_restarted(earlier: Live, later: Live, between_s: float = 0) -> bool:
    """With readings far apart, the new uptime may have passed the old one, but by too little."""
    gained_s = later.time_s - earlier.time_s
    is_behind = later.time_s <= between_s and gained_s < _SLOWEST_CLOCK * between_s - _SLACK_S
    return gained_s < 0 or is_behind or later.reset_cause != earlier.reset_cause


def _read_block(master: Master, count: int) -> list[int]:
    """Each block states its own word order, which someone on the unit's other port may change."""
    words = master.read(native.BASE, count)
    if not words[native.LAYOUT]:
        raise UtachError(f"the device at {master.place} is not a utach unit: check --address")
    master.release = words[native.FIRMWARE]
    master.low_word_first = bool(words[native.STATUS] & native.LOW_FIRST)
    if words[native.STATUS] & native.OVER_USB:
        master.line.is_usb = True  # news only if the port has no USB ID, as through a forwarder
    return words


def _release_name(number: int) -> str:
    return f"{number // 10_000}.{number // 100 % 100}.{number % 100}"


def _digits(relays: int) -> str:
    return "".join(str(relays >> relay & 1) for relay in range(schema.RELAY_COUNT))
