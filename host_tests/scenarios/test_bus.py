import pytest

from host_tests.rigs.bench import MS, read_request, register_of, sealed, simulated, write_request
from host_tests.scenarios import shared
from host_tests.scenarios.shared import QUERY, STANDSTILL_REPLY, replies
from utach_tools.virtual.wiring.rs485 import LineFormat

NEIGHBOUR = read_request(0, 2, address=2)


@pytest.fixture(params=[9600, 115200])
def rig(request, bench):
    rig = bench({"serial.baud": request.param})
    rig.run(0.005)
    return rig


def test_b1(rig):
    shared.b1_a_request_inside_a_neighbours_reply_is_not_taken(rig)


def test_b2_a_request_after_one_that_nobody_answers(rig):
    assert rig.exchange(NEIGHBOUR, wait_s=0) is None
    assert rig.exchange(QUERY) == STANDSTILL_REPLY


def test_b3_the_driver_stays_off_for_neighbours_and_bad_broadcasts(rig):
    for frame in (
        sealed("02 41 00 00"),
        write_request(0x20, [0xF807], 0),
        read_request(0x10, 2, 0),
    ):
        rig.exchange(frame)
    assert rig.line.from_unit == []


def test_b4(rig):
    shared.b4_noise_does_not_spoil_the_next_request(rig)


@pytest.mark.parametrize(("gap", "expected"), [(1.4, [STANDSTILL_REPLY]), (5, [])])
def test_b5_a_gap_inside_a_request(bench, gap, expected):
    rig = bench()
    for split in range(1, len(QUERY)):
        began_ns = rig.now_ns
        end_ns = rig.line.send(began_ns + 5 * MS, QUERY[:split])
        end_ns = rig.line.send(end_ns + gap * rig.line.format.character_ns, QUERY[split:])
        assert replies(rig, end_ns, began_ns) == expected


def test_b6(rig):
    shared.b6_the_echo_of_a_reply_is_not_a_request(rig)


@pytest.mark.parametrize("late_bytes", [1, 2])
def test_a_request_that_begins_as_the_last_reply_did_is_no_echo_after_a_slow_pass(late_bytes):
    rig = simulated({"serial.baud": 115200})
    line_format = rig.line.format
    rig.line.send(rig.now_ns + MS, QUERY)
    rig.run_to(lambda: rig.line.from_unit, 0.01, step_s=0.0001)
    start_ns = rig.now_ns + round(8 * line_format.character_ns + line_format.t35_ns)
    rig.line.send(start_ns, QUERY)
    rig.board.stall(start_ns + round(late_bytes * line_format.character_ns) - rig.now_ns)
    rig.run(1e-6)
    rig.run(0.01)
    assert [sent.data for sent in rig.line.from_unit] == [STANDSTILL_REPLY] * 2


def test_a_read_gives_a_written_value_before_the_change_has_been_applied():
    rig = simulated({"serial.baud": 115200})
    end_ns = rig.line.send(rig.now_ns + MS, sealed("00 06 00 27 00 3C"))
    rig.line.send(end_ns + 2 * MS, read_request(0x27, 1))
    rig.board.run_until(end_ns)
    rig.board.unit.server.claim = lambda: False  # as while the bus is never free
    rig.run(0.01)
    assert [sent.data for sent in rig.line.from_unit] == [sealed("01 03 02 00 3C")]


@pytest.mark.parametrize("echo", [False, True])
def test_b7_a_request_during_a_reply_does_not_spoil_the_next(rig, echo):
    rig.line.echo = echo
    rig.line.send(rig.now_ns + MS, read_request(0x10, 30))
    rig.run_to(lambda: rig.line.from_unit, 0.1, step_s=0.0003)
    end_ns = rig.line.send(rig.now_ns + 3 * rig.line.format.character_ns, QUERY)
    rig.board.run_until(end_ns + round(70 * rig.line.format.character_ns) + 5 * MS)
    assert rig.exchange(QUERY) == STANDSTILL_REPLY
    assert len(rig.line.from_unit) == 2


def test_b8_power_up_in_the_middle_of_600_bytes(rig):
    end_ns = rig.line.send(rig.now_ns, QUERY * 75)
    rig.run(20 * rig.line.format.character_ns / 1e9)
    rig.board.power_cycle()
    end_ns = rig.line.send(max(end_ns, rig.now_ns) + rig.line.format.t35_ns, QUERY)
    assert replies(rig, end_ns, 0) == [STANDSTILL_REPLY]


def test_b9_a_bad_write_changes_nothing(rig):
    before = rig.read(0x20, 10)
    assert rig.exchange(sealed("01 10 00 26 00 02 02 01 00")) == sealed("01 90 03")
    assert rig.exchange(sealed("01 10 00 26 00 02 04 01 00")) == sealed("01 90 03")
    assert rig.exchange(write_request(0x27, [12, 0x0200])) == sealed("01 90 04")
    assert rig.read(0x20, 10) == before


def test_b13_the_reply_delay_keeps_the_driver_off(bench):
    rig = bench({"serial.reply_delay_ms": 10})
    end_ns = rig.line.send(rig.now_ns + MS, QUERY)
    assert replies(rig, end_ns, 0, wait_s=0.02) == [STANDSTILL_REPLY]
    waited_ns = rig.line.from_unit[0].driver_on_ns - end_ns - rig.line.format.t35_ns
    assert 10 * MS <= waited_ns < 11.5 * MS


@pytest.mark.parametrize("baud", [9600, 19200, 115200])
def test_a_request_at_the_shortest_gap_is_answered_every_time(bench, baud):
    rig = bench({"serial.baud": baud})
    line = rig.line
    gap_ns = line.format.t35_ns if baud > 19200 else 2 * line.format.character_ns
    for trial in range(100):
        before = (NEIGHBOUR, sealed("02 03 02 12 00"), NEIGHBOUR[:-1])[trial % 3]
        began_ns = rig.now_ns
        end_ns = line.send(line.send(began_ns + 2 * MS + trial * 7919, before) + gap_ns, QUERY)
        assert replies(rig, end_ns, began_ns, wait_s=0.005) == [STANDSTILL_REPLY]
        assert line.from_unit[-1].start_ns - end_ns >= line.format.t35_ns


def test_a_damaged_byte_gets_silence_even_with_a_good_crc(rig):
    end_ns = rig.line.send(rig.now_ns + MS, QUERY[:3])
    end_ns = rig.line.send(rig.line.send(end_ns, QUERY[3:4], damaged=True), QUERY[4:])
    assert replies(rig, end_ns, 0) == []
    assert rig.exchange(QUERY) == STANDSTILL_REPLY


def test_a_broadcast_is_carried_out_in_silence(rig):
    assert rig.exchange(write_request(0x27, [60], address=0)) is None
    assert rig.read(0x27) == [60]


def test_a_reply_goes_out_as_the_request_came_and_the_next_uses_the_new_settings(bench):
    rig = bench()
    rig.write(register_of("serial.address"), 0, 17, 0, 5, 0, 2, 0, 2)
    rig.line.format, rig.address = LineFormat(19200, parity=2, stop_bits=2), 17
    assert rig.read(0x20) + rig.read(0x26) == [17 << 8 | 7, 0x0202]
    assert rig.exchange(QUERY) is None


def test_the_write_lock_refuses_every_write_and_no_read(bench):
    rig = bench({"serial.write_lock": True})
    for start, words in ((0x27, [1]), (0x29, [1]), (0x1080, [4]), (0x110E, [0, 0]), (1, [0])):
        assert rig.exchange(write_request(start, words)) == sealed("01 90 01")
    assert rig.get("serial.write_lock") == 1


def test_a_written_setting_outlives_a_restart_by_command_and_by_power(bench):
    rig = bench()
    rig.write(0x27, 60)
    rig.write(0x29, 2)
    rig.run(1)
    live = rig.live()
    assert (live.reset_cause, rig.read(0x27)) == (1, [60])
    rig.board.power_cycle()
    rig.run(0.005)
    assert (rig.live().reset_cause, rig.read(0x27)) == (0, [60])
