"""RS485 on the modelled pyboard, beyond the scenarios that every board shares."""

from array import array

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.rigs.bench import (
    MS,
    bench,
    read_request,
    register_of,
    relays,
    sealed,
    write_request,
)
from host_tests.scenarios.shared import QUERY, STANDSTILL_REPLY, replies


@pytest.mark.parametrize("baud", [1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200])
@pytest.mark.parametrize(("parity", "stop_bits"), [("none", 1), ("odd", 2), ("even", 1)])
def test_the_driver_is_released_within_a_bit_and_a_third(baud, parity, stop_bits):
    serial = {"baud": baud, "parity": parity, "stop_bits": stop_bits}
    rig = bench(ModelledPyboard, {"serial": serial})
    rig.board.pass_ns = max(rig.board.pass_ns, round(rig.line.format.character_ns / 3))
    for _ in range(3):
        assert rig.exchange(QUERY) == STANDSTILL_REPLY
        reply, bit_ns = rig.line.from_unit[-1], rig.line.format.bit_ns
        assert 0 < reply.start_ns - reply.driver_on_ns < 1.1 * bit_ns
        assert 0 < reply.driver_off_ns - reply.end_ns < 1.33 * bit_ns


@pytest.mark.parametrize("baud", [9600, 115200])
def test_the_longest_reply_ends_on_time_while_the_cpu_is_stalled(baud):
    rig = bench(ModelledPyboard, {"serial.baud": baud})
    rig.line.send(rig.now_ns + MS, read_request(0x1100, 125))
    rig.run_to(lambda: rig.line.from_unit, 0.1)
    rig.board.stall(400 * MS)
    rig.run(0.001)
    (reply,) = rig.line.from_unit
    assert (len(reply.data), reply.data) == (255, sealed(reply.data[:-2]))
    assert 0 < reply.driver_off_ns - reply.end_ns < 1.33 * rig.line.format.bit_ns


def test_a_relay_does_not_wait_for_a_reply():
    rig = bench(ModelledPyboard, {"input.rated_hz": 1000}, hz=1000)
    rig.line.send(rig.now_ns + MS, read_request(0x1100, 125))
    rig.run_to(lambda: rig.line.from_unit, 0.1)
    rig.turn(1200)
    assert rig.run_to(lambda: rig.relays == relays(5, 6), 1) <= 0.002 + 2 / 1200
    assert rig.line.from_unit[0].driver_off_ns is None


def test_a_stream_frame_straight_after_a_change_of_baud_rate_is_whole():
    rig = bench(ModelledPyboard, {"serial.baud": 115200}, hz=5000)
    rig.write(0x29, 1)
    rig.run(0.01)
    settings = rig.board.unit.settings
    settings.begin()
    settings.put((register_of("serial.baud") - 0x1100) // 2, 4)  # as from the keys
    settings.commit()
    began_ns = rig.now_ns
    rig.run(0.05)
    frames = rig.sent_since(began_ns)[:-1]
    assert frames[-1].end_ns - frames[-1].start_ns == pytest.approx(100 / 9600 * 1e9, rel=0.01)
    assert all(len(sent.data) == 10 and sent.end_ns < sent.driver_off_ns for sent in frames)


def test_a_request_is_answered_after_a_stall_in_which_the_ring_was_lapped():
    rig = bench(ModelledPyboard, {"serial.baud": 115200})
    end_ns = rig.line.send(rig.now_ns, read_request(0, 2, address=2) * 100)
    rig.board.stall(end_ns + MS - rig.now_ns)
    ring = array("H", bytes(1024))
    assert rig.board.hardware.line.receive(ring, 0) == 800 % 256
    assert [item >> 8 for item in ring[:3]] == [1, 0, 0], "the first follows lost bytes"
    assert rig.exchange(QUERY) == STANDSTILL_REPLY


def test_a_damaged_last_byte_does_not_spoil_the_next_request():
    rig = bench(ModelledPyboard)
    end_ns = rig.line.send(rig.line.send(rig.now_ns + MS, QUERY[:-1]), QUERY[-1:], damaged=True)
    end_ns = rig.line.send(end_ns + rig.line.format.t35_ns, QUERY)
    assert replies(rig, end_ns, 0) == [STANDSTILL_REPLY]


@pytest.mark.parametrize(("key", "value"), [("serial.baud", 0), ("input.min_pulse_us", 11)])
def test_a_setting_that_the_chip_cannot_do_is_refused_on_the_bus(key, value):
    rig = bench(ModelledPyboard)
    before = rig.get(key)
    assert rig.exchange(write_request(register_of(key), [0, value]))[:2] == b"\x01\x90"
    assert rig.get(key) == before
