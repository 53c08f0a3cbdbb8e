"""Diagnostics, identification and the native block, through the simulated board's terminals."""

import struct

import pytest

from host_tests.rigs.bench import MS, read_request, register_of, sealed, simulated, write_request
from host_tests.rigs.captures import capture

PROFILES = ["f98b", "f98a", "f98a-v1", "zxd-a", "ct03"]


def counter(rig, sub_function):
    reply = rig.exchange(sealed(struct.pack(">BBHH", rig.address, 8, sub_function, 0)))
    return int.from_bytes(reply[4:6])


def test_diagnostics_echo_count_and_clear():
    rig = simulated()
    echo = sealed("01 08 00 00 A5 37 12 34")
    assert rig.exchange(echo) == echo
    for frame in (read_request(0, 1, 2), read_request(0x10, 2)[:-1], read_request(0, 1)):
        rig.exchange(frame)
    # Each request for a counter is itself a good frame for this unit.
    assert [counter(rig, sub_function) for sub_function in range(0x0B, 0x0F)] == [4, 1, 1, 6]
    counter(rig, 0x0A)
    assert [counter(rig, sub_function) for sub_function in range(0x0B, 0x0F)] == [1, 0, 0, 4]
    assert rig.exchange(sealed("01 08 00 01 00 00")) == sealed("01 88 01")
    assert rig.exchange(sealed("01 08 00 0B 00 01")) == sealed("01 88 03")


@pytest.mark.parametrize(
    ("request_hex", "objects"), [("01 00", [0, 1, 2]), ("02 09", [0, 1, 2]), ("04 02", [2])]
)
def test_identification_gives_the_basic_objects(request_hex, objects):
    texts = [b"utach", b"utach speed monitor", b"0.2.0"]
    head = bytes.fromhex(f"01 2B 0E {request_hex[:2]} 81 00 00") + bytes([len(objects)])
    body = b"".join(bytes([number, len(texts[number])]) + texts[number] for number in objects)
    assert simulated().exchange(sealed("01 2B 0E " + request_hex)) == sealed(head + body)


@pytest.mark.parametrize(
    ("request_hex", "code"), [("0D 01 00", 1), ("0E 04 03", 2), ("0E 05 00", 3)]
)
def test_identification_refuses_what_it_does_not_have(request_hex, code):
    assert simulated().exchange(sealed("01 2B " + request_hex)) == sealed(bytes([1, 0xAB, code]))


@pytest.mark.parametrize(
    ("name", "settings", "frames"),
    [
        ("bus-io-module.tsv", {"address": 2, "baud": 19200, "parity": "even"}, 30),
        ("bus-flowmeter.tsv", {"address": 1, "baud": 9600, "stop_bits": 2}, 132),
    ],
)
def test_a_real_bus_is_heard_in_silence(name, settings, frames):
    rig = simulated({"serial": settings})
    for row in capture(name).read_text().splitlines()[1:]:
        first_s, last_s, text = row.split("\t")
        data = bytes.fromhex(text)
        for number, value in enumerate(data):
            start_s = float(first_s) + (float(last_s) - float(first_s)) * number / (len(data) - 1)
            end_ns = rig.line.send(start_s * 1e9, bytes([value]))
    rig.board.run_until(end_ns + 50 * MS)
    assert rig.line.from_unit == []
    assert (counter(rig, 0x0B), counter(rig, 0x0C)) == (frames + 1, 0)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_native_block_is_there_in_every_profile(profile):
    rig = simulated({"profile": profile})
    live = rig.live()
    assert (live.layout, live.firmware, rig.get("profile")) == (1, 200, PROFILES.index(profile))
    rig.set("input.clock_trim_ppm", -250)
    assert rig.get("input.clock_trim_ppm") == -250


@pytest.mark.parametrize(("hz", "digits", "places"), [(50, 500_000_000, 7), (0.5, 500_000_000, 9)])
def test_the_frequency_has_nine_digits(hz, digits, places):
    rig = simulated(hz=hz)
    rig.board.pass_ns = 2 * MS
    rig.run(4.2 / hz + 0.05)
    live = rig.live()
    assert (live.digits, live.places) == (digits, places)


@pytest.mark.parametrize("words", [(0, [1]), (1, [1]), (1, [0, 1]), (0, [0, 1, 0])])
def test_a_write_that_covers_part_of_a_value_is_refused(words):
    offset, values = words
    request = write_request(register_of("input.gate_ms") + offset, values)
    assert simulated().exchange(request) == sealed("01 90 02")


def test_the_status_says_when_settings_are_not_yet_stored():
    rig = simulated()
    rig.write(0x27, 12)
    assert rig.live().status & 1
    rig.run(0.9)
    assert not rig.live().status & 1


def test_factory_settings_are_the_built_in_ones():
    rig = simulated({"input.pulses_per_rev": 60})
    rig.write(0x27, 12)
    rig.command(4)
    assert rig.read(0x27) == [60]


def test_b10_bytes_that_arrive_while_storing_apply_no_damaged_write():
    rig = simulated({"serial.baud": 115200})
    write = write_request(register_of("relays.j1.mode"), [0, 0] * 8 * 2)
    end_ns = rig.line.send(rig.now_ns + MS, write + bytes(100 - len(write)))
    rig.board.stall(45 * MS)
    assert end_ns < rig.now_ns
    rig.run(0.005)
    assert rig.exchange(read_request(0x14, 1)) == sealed("01 03 02 00 00")
    assert rig.get("relays.j1.mode") == 1
