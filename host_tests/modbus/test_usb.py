"""The USB port of the simulated board."""

from random import Random

import pytest

from host_tests.properties.usb_traffic import pester
from host_tests.rigs.bench import MS, read_request, register_of, relays, sealed, simulated
from host_tests.rigs.bench import write_request as write

QUERY = read_request(0x14, 1)
CLOCKWISE = sealed("01 03 02 00 01")


def running(settings=None, hz=50):
    rig = simulated(settings, hz)
    rig.run(0.15)
    return rig


def ask(rig, *parts, gap_s=0.01, wait_s=0.02):
    """Send the parts with gaps between them, and return all that comes back."""
    host = rig.wiring.usb
    host.from_unit.clear()
    for part in parts:
        host.to_unit += part
        rig.run_to(lambda: not host.to_unit, 1)
        rig.run(gap_s)
    rig.run(wait_s)
    return bytes(host.from_unit)


def test_it_answers_at_address_1_whatever_the_bus_is_set_to():
    serial = {"address": 7, "baud": 600, "reply_delay_ms": 1000, "legacy_replies": True}
    rig = running({"serial": serial})
    assert ask(rig, QUERY) == CLOCKWISE
    for ignored in (read_request(0x14, 1, 7), write(0x27, [9], 0), QUERY[:-1] + b"\0"):
        assert ask(rig, ignored) == b""
    assert ask(rig, read_request(0x27, 1)) == sealed("01 03 02 00 00")
    assert rig.line.from_unit == []


def test_the_write_lock_guards_only_the_bus():
    rig = running({"serial.write_lock": True})
    lift = write(register_of("serial.write_lock"), [0, 0])
    assert rig.exchange(lift) == sealed("01 90 01")
    assert ask(rig, lift) == sealed(lift[:6])
    assert rig.exchange(lift) == sealed(lift[:6])


def test_bit_10_of_the_status_says_which_port_asked():
    rig = running()
    assert ask(rig, read_request(0x1002, 1))[3] >> 2 == 1
    assert rig.read(0x1002)[0] >> 10 == 0


def test_the_longest_frames_pass_both_ways_after_any_scrap():
    rig = running()
    echo = sealed(b"\1\x08\0\0" + bytes(range(250)))
    for scrap in (b"", b"\1", echo[:-1], echo + b"\1", bytes(700)):
        assert ask(rig, scrap, echo) == echo


def test_a_frame_that_the_host_splits_is_put_together():
    rig = running()
    request = write(0x27, [0x3F03])  # which holds the probe and Ctrl-C
    assert ask(rig, *(bytes([byte]) for byte in request), gap_s=0.05) == sealed(request[:6])


def test_a_question_mark_is_answered_and_does_not_pause_the_stream():
    rig = running({"serial.write_lock": True}, hz=5000)
    assert ask(rig, b"?") == b"utach modbus\r\n"
    ask(rig, write(0x29, [1]))
    before, _, after = ask(rig, b"?", wait_s=0.49).partition(b"utach modbus\r\n")
    frames = before + after
    assert frames == sealed("01 02 00 04 03 4C 4B 40") * (len(frames) // 10)
    assert len(frames) // 10 == pytest.approx(512, abs=2)


def test_each_port_has_a_stream_of_its_own():
    rig = running({"serial.baud": 115200}, hz=100)
    ask(rig, write(0x29, [1]))
    assert rig.read(0x29) == [0]
    rig.write(0x29, 0x101)
    assert ask(rig, write(0x29, [0])).endswith(sealed("01 10 00 29 00 01"))
    began_ns = rig.now_ns
    assert ask(rig, wait_s=0.1) == b""
    assert [sent.data[:3] for sent in rig.sent_since(began_ns)] == [b"\1\2\1"] * 10


def test_a_host_that_stops_reading_holds_nothing_up():
    rig = running({"serial.baud": 115200}, hz=5000)
    ask(rig, write(0x29, [1]))
    rig.wiring.usb.reading = False
    ask(rig, read_request(0x1100, 125), write(0x27, [60]))
    rig.run(0.9)
    assert rig.read(0x27) == [60]
    assert not rig.live().status & 1, "the setting is stored"
    rig.wiring.usb.reading = True
    assert ask(rig, QUERY).endswith(CLOCKWISE)


@pytest.mark.parametrize("gap_us", [87, 500, 1100, 1500])
def test_noise_on_rs485_does_not_shut_usb_out(gap_us):
    rig = running({"serial.baud": 115200})
    for count in range(200_000 // gap_us):
        rig.line.send(rig.now_ns + 1000 * gap_us * count, b"\x55")
    assert ask(rig, QUERY, wait_s=0.1) == CLOCKWISE


def test_a_restart_leaves_the_host_time_to_read_the_reply():
    rig = running()
    restart = write(0x1080, [5])
    assert ask(rig, restart, wait_s=0.04) == sealed(restart[:6])
    assert rig.board.resets == 0
    rig.run(0.03)
    assert rig.board.resets == 1


@pytest.mark.parametrize(
    ("parts", "raw"),
    [
        ([b"\3"], False),
        ([b"\3\r\n"], False),
        ([QUERY, b"\3"], False),
        ([b"\3", b"\1", b"\3", b"\3"], True),  # Thonny
        ([b"\r\3\r\1"], True),  # mpremote
        ([b"\r\3", b"\r\1"], True),
        ([b"\r\3\3\r\1"], True),  # older mpremote, and pyboard.py
        ([b"noise\r\3\r\1"], True),
    ],
)
def test_ctrl_c_reaches_the_repl(parts, raw):
    rig = running()
    with pytest.raises(KeyboardInterrupt):
        ask(rig, *parts, gap_s=0.05, wait_s=0.06)
    assert rig.board.hardware.usb.wants_raw_repl == raw


@pytest.mark.parametrize(
    "request_hex",
    ["0D 03 0D 01 00 02", "03 03 03 03 00 01", "03 01 00 01 00 03", "01 03 0D 01 00 03"],
)
def test_a_request_that_begins_like_ctrl_c_does_not_stop_the_unit(request_hex):
    rig = running()
    frame = sealed(request_hex)
    for cut in range(len(frame)):
        ask(rig, frame[:cut], frame[cut:], gap_s=0.015, wait_s=0.11)
        if frame[0] == 1:
            ask(rig, frame[:cut], wait_s=0.11)
    assert ask(rig, QUERY) == CLOCKWISE


def test_ten_thousand_requests_and_scraps_drop_no_relay():
    rig = running({"input.rated_hz": 5}, hz=5)
    rig.board.pass_ns = MS
    rig.run(1)
    host, began_ns = rig.wiring.usb, rig.now_ns
    values = rig.board.unit.settings.values
    answered = pester(rig, host.to_unit.extend, host.from_unit, values, Random(1), 10_000)
    assert answered > 3000
    assert (rig.relays, rig.relay_history(began_ns), rig.board.resets) == (relays(5), [], 0)
