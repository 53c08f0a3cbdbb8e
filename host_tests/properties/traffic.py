"""Random settings and frames, which crowd round the limits. `random` is a random.Random."""

import struct

from host_tests.properties import register_model as registers
from host_tests.properties.register_model import COMMAND, DRAFT, NATIVE, NATIVE_END, SETTINGS
from host_tests.properties.settings_model import KEYS, RANGES, by_key, changed, profile_of
from host_tests.rigs.bench import register_of, sealed, write_request
from utach_tools.config.parse import settings_from

_EDGES = (0, 0x0F, 0x10, 0x2E, 0x2F, 0x55, 0xFFF, NATIVE, 0x102B, COMMAND, SETTINGS - 1, SETTINGS)
_EDGES += (NATIVE_END - 2, NATIVE_END - 1, NATIVE_END, 0x1FFF, 0x2000, 0xFFFF)
_EDGES += (0x1010, 0x1011, 0x1012, 0x1013, 0x103F, 0x108F, 0x1090, DRAFT, 0x13FF, registers.PAGE)
_COUNTS = (1, 1, 1, 2, 2, 2, 3, 4, 5, 10, 16, 30, 31, 0, 123, 124, 125, 126, 0x100, 0xFFFF)
_COUNTS += (2000, 2001)
_BYTES = (0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 10, 11, 0x27, 247, 248, 255)
# Those that other settings follow, or must differ from.
_ENTANGLED = [key for key in KEYS if key.startswith(("profile", "analog.", "current."))]
# Other values take long to simulate, so they are soon written back.
_QUICK = {"serial.reply_delay_ms": 0, "input.mode": 0, "serial.baud": 8}


def first_settings(random, profile):
    stated = {
        "serial.address": random.choice((1, 2, 17, 247)),
        "serial.baud": random.choice((8, 8, 8, 8, 7, 6, 5, 4)),
        "serial.parity": random.randrange(3),
        "serial.legacy_replies": int(random.randrange(4) == 3),
        "serial.word_order": random.randrange(2),
        "serial.wide_byte_count": random.randrange(2),
        "serial.write_lock": int(random.randrange(10) == 9),
    }
    return changed(by_key(settings_from({"profile": profile})), stated)


def request(random, settings):
    """Return a frame with a right CRC. Most are for this unit, and many ask for too much."""
    own = settings["serial.address"]
    slow = [key for key, value in _QUICK.items() if settings[key] != value]
    if slow and not settings["serial.write_lock"] and random.randrange(5) == 4:
        words = struct.unpack(">2H", registers.packed(settings, [_QUICK[slow[0]]]))
        return write_request(register_of(slow[0]), words, own)
    address = random.choice((own,) * 10 + (0, own ^ 4))
    make = random.choice((_read, _read, _write, _legacy_write, _settings_write, _single, _other))
    return sealed(bytes([address]) + make(random, settings))


def any_frame(random, settings):
    """Return a request, one that is mutated before or after its CRC is made, or noise."""
    kind = random.randrange(10)
    if kind == 9:
        return random.randbytes(random.choice((1, 2, 3, 4, 8, 8, 9, 20, random.randint(1, 300))))
    frame = request(random, settings)
    if kind == 8:
        return _mutated(random, frame)
    return sealed(_mutated(random, frame[:-2])) if kind >= 6 else frame


def _mutated(random, frame):
    at = random.randrange(len(frame))
    head, tail = frame[:at], frame[at + 1 :]
    match random.randrange(5):
        case 0:
            return head + tail
        case 1:
            return frame[: at + 1]
        case 2:
            return frame + random.randbytes(random.choice((1, 2, 5)))
    return head + bytes([frame[at] ^ 1 << random.randrange(8)]) + tail


def _start(random, settings):
    if random.randrange(3) == 2:
        return random.choice(_EDGES)
    return random.choice(registers.extent(profile_of(settings), random.choice((0, 0, NATIVE))))


def _read(random, settings):
    function = random.choice((3, 3, 3, 4, 1, 2))
    return struct.pack(">BHH", function, _start(random, settings), random.choice(_COUNTS))


def _write(random, settings):
    start, count = _start(random, settings), random.choice(_COUNTS)
    length = min(2 * count, 248) if random.randrange(5) < 4 else random.randrange(8)
    payload = bytes([0, random.choice(_BYTES)] * length)[:length]
    return struct.pack(">BHHB", 16, start, count, length) + payload


def _legacy_write(random, settings):
    start = random.choice([*registers.WRITABLE[profile_of(settings)]] or [0x55])
    count = random.choice((1, 1, 1, 2, 2, 3, 4))
    payload = bytes(random.choice(_BYTES) for _ in range(2 * count))
    if count == 1 and random.randrange(2):
        return struct.pack(">BH", 6, start) + payload
    return struct.pack(">BHHB", 16, start, count, 2 * count) + payload


def _settings_write(random, settings):
    first = KEYS.index(random.choice(random.choice((KEYS, _ENTANGLED))))
    keys = KEYS[first : first + random.choice((1, 1, 1, 2, 2, 3, 8, 61))]
    stated = {key: settings[key] for key in keys}
    for _ in range(min(3, len(keys))):
        key = random.choice(keys)
        stated[key] = _value(random, settings, key)
    table = random.choice((SETTINGS, SETTINGS, DRAFT))
    head = struct.pack(">BHHB", 16, table + 2 * first, 2 * len(keys), 4 * len(keys))
    return head + registers.packed(settings, list(stated.values()))


def _single(random, settings):
    """Function 05 or 06 on the native block."""
    command = random.choice((8, 8, 9, random.randrange(11)))
    match random.randrange(4):
        case 0:
            return struct.pack(">BHH", 5, COMMAND + command, random.choice((0xFF00, 0xFF00, 0, 1)))
        case 1:
            return struct.pack(">BHH", random.choice((5, 6)), _start(random, settings), 0)
    index = random.randrange(len(KEYS))
    start = random.choice((SETTINGS, SETTINGS, DRAFT)) + 2 * index + random.randrange(2)
    return struct.pack(">BHH", 6, start, _value(random, settings, KEYS[index]) % 2**16)


def _value(random, settings, key):
    low, high = RANGES[key]
    match random.randrange(8):
        case 0:
            return random.choice((low - 1, high + 1, -(2**31), 2**31 - 1, 2**30, low + 2**16))
        case 1:
            return settings[KEYS[(KEYS.index(key) + random.choice((-1, 1))) % len(KEYS)]]
        case 2 | 3:
            return random.choice((low, high))
    return random.randint(low, high)


def _other(random, _settings):
    match random.randrange(12):
        case 0:
            return struct.pack(">BHH", 6, COMMAND, random.choice((*range(11), 0x101)))
        case 1 | 2 | 3 | 4:
            sub_function = random.choice((0, 1, 9, 10, 11, 12, 13, 14, 15, 0x10A))
            return struct.pack(">BHH", 8, sub_function, random.choice((0, 0, 0, 1, 0xFF00)))
        case 5 | 6 | 7:
            return bytes([43, random.choice((14, 14, 14, 13)), *random.choices(range(6), k=2)])
    function = random.choice((4, random.randrange(256)))
    return bytes([function]) + random.randbytes(random.choice((4, 4, 0, 1, 9, 252, 253)))
