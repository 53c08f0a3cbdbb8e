"""The native block as masters of every kind use it, through the simulated board's terminals."""

import struct

import pytest

from host_tests.rigs.bench import read_request, register_of, sealed, simulated, write_request

PROFILES = ["f98b", "f98a", "f98a-v1", "zxd-a", "ct03"]
LOW_FIRST = {"serial.word_order": "low-first"}
each_order = pytest.mark.parametrize("settings", [{}, LOW_FIRST], ids=["high-first", "low-first"])


def ask(rig, function, start, word):
    """Return the reply from its function on, without the CRC."""
    reply = rig.exchange(sealed(struct.pack(">BBHH", 1, function, start, word)))
    return reply and reply[1:-2]


def words_of(value, settings):
    words = divmod(value % 2**32, 2**16)
    return words[::-1] if settings else words


def running(settings=None, hz=50):
    rig = simulated({"serial.baud": 115200, **(settings or {})}, hz)
    rig.run(0.2)
    return rig


@pytest.mark.parametrize("profile", PROFILES)
def test_m1_function_04_reads_the_native_block_and_no_other(profile):
    rig = running({"profile": profile})
    assert ask(rig, 4, 0x1000, 14) == b"\4" + ask(rig, 3, 0x1000, 14)[1:]
    assert ask(rig, 4, register_of("input.gate_ms"), 2) == bytes([4, 4, 0, 0, 0, 50])
    for function in (1, 2, 4, 5):
        refusal = None if profile == "zxd-a" else bytes([0x80 | function, 1])
        assert ask(rig, function, 0x10, 1) == refusal


@pytest.mark.parametrize("function", [1, 2])
def test_m2_bits_are_relays_latches_status_and_faults(function):
    rig = running({"relays.j6.latch": True, "input.loss_above": "50%"}, hz=60)
    assert ask(rig, function, 0x1000, 7) == bytes([function, 1, 0b0110000])
    assert ask(rig, function, 0x1005, 1) == bytes([function, 1, 1])
    rig.turn(0)
    rig.run(1)
    _, _, status, faults, *_, relays, latched = rig.read(0x1000, 24)
    assert (latched, faults) == (0b0100000, 1)
    bits = relays | latched << 16 | status << 32 | faults << 48
    for first, count in ((0, 64), (3, 50), (21, 11), (48, 96)):
        due = (bits >> first & (1 << count) - 1).to_bytes((count + 7) // 8, "little")
        assert ask(rig, function, 0x1000 + first, count) == bytes([function, len(due)]) + due


def test_function_05_gives_a_command_when_its_coil_is_set():
    rig = running({"relays.j6.latch": True}, hz=60)
    rig.turn(50)
    rig.run(0.2)
    assert ask(rig, 5, 0x1082, 0) == bytes.fromhex("05 1082 0000")
    assert ask(rig, 5, 0x1082, 1) == b"\x85\3"
    assert ask(rig, 5, 0x1005, 0xFF00) == b"\x85\2"
    assert rig.live().latched == 0b0100000
    assert ask(rig, 5, 0x1082, 0xFF00) == bytes.fromhex("05 1082 FF00")
    rig.run(0.01)
    assert rig.live().latched == 0


def test_m3_low_first_swaps_each_long_value_and_nothing_else():
    longs = {4, 6, 8, 10, 12, 16, 18, 20, 26, *range(30, 44, 2)}
    high, low = (running(settings, hz=-51.3).read(0x1000, 44) for settings in ({}, LOW_FIRST))
    for at in longs:
        low[at : at + 2] = low[at + 1], low[at]
    high[2] |= 1 << 9
    assert low == high


def test_m3_a_delay_of_5_ms_written_low_word_first():
    rig = running(LOW_FIRST)
    delay = register_of("relays.j1.on_delay_ms")
    rig.write(delay, 5, 0)
    assert rig.read(delay, 2) == [5, 0]
    rig.write(register_of("serial.word_order"), 0, 0)
    assert rig.get("relays.j1.on_delay_ms") == 5


@each_order
@pytest.mark.parametrize(
    ("key", "value"), [("relays.j1.on_delay_ms", 65535), ("input.clock_trim_ppm", -250)]
)
def test_m4_function_06_sets_a_whole_setting_by_its_low_word(settings, key, value):
    rig = running({"relays.j1.on_delay_ms": 100_000, **settings})
    high, low = register_of(key) + bool(settings), register_of(key) + (not settings)
    assert ask(rig, 6, high, 1) == b"\x86\2"
    assert ask(rig, 6, low, value % 2**16) == struct.pack(">BHH", 6, low, value % 2**16)
    assert tuple(rig.read(register_of(key), 2)) == words_of(value, settings)


@each_order
def test_u3_the_counters_go_on_from_a_preset(settings):
    rig = running(settings, hz=0)
    rig.write(0x1010, *words_of(483, settings), *words_of(-70_000, settings))
    rig.turn(100)
    rig.run(0.1)
    rig.turn(0)
    rig.run(0.01)
    pulses = 483 + 10
    assert tuple(rig.read(0x1010, 2)) == words_of(pulses, settings)
    rig.write(0x1012, *words_of(-7, settings))
    assert tuple(rig.read(0x1010, 4)) == words_of(pulses, settings) + words_of(-7, settings)


@pytest.mark.parametrize(("start", "count"), [(0x100E, 4), (0x1011, 2), (0x1012, 4), (0x101E, 2)])
def test_no_other_live_register_is_written(start, count):
    assert running().exchange(write_request(start, [0] * count)) == sealed("01 90 02")


def test_the_details_are_floats_in_their_units():
    rig = running(hz=0)
    reading = rig.board.unit.reading
    reading.pitch_error_ppm, reading.acceleration = 12_500, -205_000
    reply = bytearray(23)
    assert rig.board.unit.server.native.read(0x1022, 10, reply) == 0
    assert struct.unpack(">5f", reply[3:]) == (1.25, 0, 0, 0, -20.5)
    assert struct.unpack(">f", running().read_bytes(0x1024, 2)) == pytest.approx((50,))


@pytest.mark.parametrize("crash", [b"", b"relays.py update ValueError", bytes(range(1, 200))])
def test_the_crash_text_reads_from_any_register(crash):
    rig = running()
    rig.board.unit.status.crash = crash
    due = bytes(8) + crash[:128].ljust(136, b"\0")
    for first, count in ((0, 72), (4, 64), (9, 3), (66, 6), (0, 4), (68, 2)):
        assert rig.read_bytes(0x103C + first, count) == due[2 * first : 2 * (first + count)]
    assert rig.exchange(read_request(0x13FF, 1)) == sealed("01 83 02")


def test_u2_rate_and_total_are_in_the_scale_s_unit():
    rig = running({"scale.pulses_per_unit": 16.3, "scale.unit": "L"}, hz=2.716667)
    rig.board.pass_ns = 5_000_000
    rig.run(2)
    rig.write(0x1010, 0, 1630)
    assert struct.unpack(">2f", rig.read_bytes(0x1026, 4)) == pytest.approx((10, 100), rel=1e-5)


def test_a_draft_takes_effect_whole_or_not_at_all():
    rig = running()
    gate, delay = (register_of(key) + 0x180 for key in ("input.gate_ms", "relays.j7.on_delay_ms"))
    assert rig.exchange(write_request(gate, [0, 20])) == sealed("01 90 03")
    for delay_ms, due in ((600_001, (50, 0)), (7, (20, 7))):
        rig.command(8)
        rig.write(gate, 0, 20)
        rig.write(delay, *divmod(delay_ms, 2**16))
        assert rig.get("input.gate_ms") == 50
        assert (ask(rig, 6, 0x1080, 9) == b"\x86\3") == (delay_ms > 600_000)
        assert (rig.get("input.gate_ms"), rig.get("relays.j7.on_delay_ms")) == due


def test_the_speed_is_never_called_known_while_it_still_reads_0():
    rig = simulated(hz=1000)
    reply, seen = bytearray(11), set()
    for _ in range(100):
        rig.board.run_until(rig.now_ns + rig.board.pass_ns)
        rig.board.unit.server.native.read(0x1002, 4, reply)
        status, _, hz = struct.unpack(">HHf", reply[3:])
        seen.add((bool(status & 2), round(hz)))
    assert seen == {(False, 0), (True, 1000)}
