"""The register maps, from the manual. A byte that depends on the measurement is ANY."""

import struct

from host_tests.properties.settings_model import KEYS, profile_of
from utach.recorder import layout

ANY = None
NATIVE, LIVE_END, COMMAND, SETTINGS = 0x1000, 0x102C, 0x1080, 0x1100
PULSES, BITS_END, DRAFT, PAGE = 0x1010, 0x1090, 0x1280, 0x1400
PAGE_END = PAGE + layout.PAGE_SIZE
NATIVE_END = SETTINGS + 2 * len(KEYS)
LEGACY, LEGACY_END = 0x10, 0x2F

_F98 = {0x20: "address", 0x26: "format", 0x27: "teeth"}
WRITABLE = {
    "f98b": _F98 | {0x28: "view", 0x29: "stream"},
    "f98a": _F98 | {0x28: "view and mode", 0x29: "stream"},
    "f98a-v1": _F98 | {0x28: "view and mode"},
    "zxd-a": {},
    "ct03": {0x20: "address", 0x23: "format", 0x24: "low-pass"},
}
_MEASURED = {
    "f98b": range(0x10, 0x15),
    "f98a": range(0x10, 0x14),
    "f98a-v1": range(0x10, 0x16),
    "zxd-a": [0x55],
    "ct03": [0x11],
}
_NAMES = {"f98b": b"CYSPU-F98B", "f98a": b"CYSPU-F98A", "f98a-v1": b"CYSPU-F98A", "ct03": b"CT03"}
_RPM = 2


def is_native(address):
    return NATIVE <= address <= 0x1FFF


def extent(profile, start):
    """Return the addresses of the map that a request from this one is judged by."""
    if is_native(start):
        return range(NATIVE, NATIVE_END) if start < PAGE else range(PAGE, PAGE_END)
    return range(0x55, 0x56) if profile == "zxd-a" else range(LEGACY, LEGACY_END)


def in_word_order(settings, data):
    """Turn 32-bit values that have their high word first into the unit's order, or back."""
    if not settings["serial.word_order"]:
        return data
    return b"".join(data[at + 2 : at + 4] + data[at : at + 2] for at in range(0, len(data), 4))


def packed(settings, values):
    return in_word_order(settings, struct.pack(f">{len(values)}i", *values))


def content(settings, address):
    """Return the two bytes of a register."""
    profile = profile_of(settings)
    if address >= PAGE:
        return ANY, ANY
    if address >= SETTINGS:
        index, half = divmod(address - SETTINGS, 2)
        return packed(settings, [settings[KEYS[index]]])[2 * half : 2 * half + 2]
    if NATIVE <= address < LIVE_END or address in _MEASURED[profile]:
        return ANY, ANY
    speed_on_view = int(settings["display.view"] == _RPM)
    match WRITABLE[profile].get(address):
        case "address":
            return settings["serial.address"], settings["serial.baud"] + 2
        case "format":
            return settings["serial.parity"], settings["serial.stop_bits"]
        case "teeth":
            return divmod(settings["input.pulses_per_rev"], 256)
        case "low-pass":
            return divmod(settings["current.lowpass_hz"], 256)
        case "view":
            return speed_on_view, 0
        case "view and mode":
            return speed_on_view, settings["input.mode"] + 1
        case "stream":
            return ANY, 0  # the kind last asked for; the stream is off whenever this is read
    name = _NAMES.get(profile, b"")
    at = 2 * (address - 0x21)
    return name[at : at + 2] if 0 <= at < len(name) else (0, 0)


def meaning(settings, field, high, low):
    """Return the settings that a write to a legacy register states, or None if it is no value."""
    # The other views have no number here. Writing back what was read must change nothing.
    view = {} if high == (settings["display.view"] == _RPM) else {"display.view": _RPM * high}
    match field:
        case "address" if 3 <= low <= 10:
            return {"serial.address": high, "serial.baud": low - 2}
        case "format":
            return {"serial.parity": high, "serial.stop_bits": low}
        case "teeth":
            return {"input.pulses_per_rev": high << 8 | low}
        case "low-pass":
            return {"current.lowpass_hz": high << 8 | low}
        case "view" if high <= 1 and low == 0:
            return view
        case "view and mode" if high <= 1:
            return view | {"input.mode": low - 1}
        case "stream" if high <= 1 and low <= 2:
            return {}
    return None
