"""What becomes an event, what makes a trip, and how the registers show them."""

import struct

import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.bench import INDEX, MS, read_request, sealed, simulated, write_request
from host_tests.rigs.black_box import CLOSED, OPENED, STARTED, hold

UNIT = {"serial.baud": 115200, "input.rated_hz": 1000, "input.zero_below_hz": 20}


def running(settings=None, hz=1000):
    rig = simulated(UNIT | (settings or {}), hz)
    rig.run(0.1)
    return rig


def kinds(rig):
    return [event.what for event in box.ring(rig)]


def test_a_relay_change_has_its_speed_and_its_time_to_the_millisecond():
    rig = running({"relays.j6.inverted": True})
    hold(rig, (1000, 1.2), (1200, 0.1))
    time_ns, _ = rig.wiring.relay_changes[-1]
    event = box.ring(rig)[-1]
    assert (event.what, event.number, event.run) == ((CLOSED, 6), 3, 1)
    assert event.hz == pytest.approx(1200, rel=0.04)
    assert event.seconds * 1000 + event.ms == time_ns // MS


def test_a_fault_comes_before_the_relay_that_it_closes_and_is_noted_with_the_trip():
    rig = running({"input.loss_above": "50%", "relays.j1.mode": "fault", "relays.j5.mode": "off"})
    hold(rig, (0, 0.1), (1000, 0.1))
    assert kinds(rig)[1:] == [(box.FAULT_CAME, 0), (CLOSED, 1), (box.FAULT_WENT, 0), (OPENED, 1)]
    trip = box.last_trip(rig)
    assert (trip.first_out.what, trip.faults) == ((CLOSED, 1), 1)


def test_a_change_of_settings_names_the_setting_or_counts_them():
    rig = running()
    rig.set("input.gate_ms", 70)
    rig.set("input.gate_ms", 70)
    rig.write(0x1100 + 2 * INDEX["input.gate_ms"], 0, 80, 0, 2)
    rig.run(0.01)
    assert kinds(rig)[2:] == [(box.SETTING, INDEX["input.gate_ms"]), (box.SETTINGS, 2)]


def test_the_clock_runs_on_through_the_wrap_of_the_ticks():
    rig = running(hz=0)
    for _ in range(3):
        rig.board.stall(6 * 86_400_000 * MS)
        rig.run(0.01)
    rig.set("input.gate_ms", 70)
    changed_s = rig.now_ns / 1e9
    assert box.ring(rig)[-1].time_s == pytest.approx(changed_s, abs=0.005)


def test_chatter_fills_the_ring_and_pushes_no_first_closing_away():
    rig = running()
    hold(rig, (1200, 0.02), (1450, 0.02))
    first_out, runaway = box.ring(rig)[2:]
    hold(rig, *[(1100, 0.015), (1200, 0.015)] * 40)
    assert [event.number for event in box.ring(rig)] == list(range(22, 86))
    assert box.last_trip(rig).first_out == first_out
    assert box.last_trip(rig).peak_hz == pytest.approx(1450, rel=1e-3)
    assert box.events_in(rig.read_bytes(0x1458, 16)) == [first_out, runaway]


@pytest.mark.parametrize(
    ("settings", "between_hz", "peak_hz"),
    [({}, 1000, 1200), ({}, 1100, 1300), ({"relays.j6.latch": True}, 1000, 1300)],
)
def test_a_new_trip_begins_only_once_the_last_is_over(settings, between_hz, peak_hz):
    rig = running(settings)
    hold(rig, (1300, 0.05), (between_hz, 1.2), (1200, 0.05))
    assert box.last_trip(rig).peak_hz == pytest.approx(peak_hz, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "first_out"),
    [
        ({}, 0),
        ({"relays.j2.latch": True}, 0),
        ({"trace.relay": 2}, 2),
        ({"relays.j1.mode": "reverse"}, 0),
        ({"relays.j1.mode": "reverse", "relays.j1.latch": True}, 1),
    ],
)
def test_stopping_and_reversing_are_trips_only_if_the_settings_say_so(settings, first_out):
    rig = running(settings)
    hold(rig, (0, 0.1), (-1000, 0.1))
    assert box.last_trip(rig).first_out.subject == first_out


def test_correcting_the_rated_speed_in_a_trip_leaves_its_peak_alone():
    for delay_ms in range(4):
        rig = running({"input.rated_hz": 50})
        rig.run(delay_ms / 1000)
        rig.set("input.rated_hz", 1_000_000)
        rig.run(0.02)
        assert box.last_trip(rig).peak_hz == pytest.approx(1000, rel=1e-3)


def test_a_start_at_standstill_is_no_underspeed_trip():
    rig = running({"trace.relay": 2}, hz=0)
    assert (CLOSED, 2) in kinds(rig)
    assert (box.last_trip(rig).first_out.kind, box.trace_head(rig).state) == (0, box.WAITING)


def test_clearing_the_events_clears_the_last_trip_and_says_so():
    rig = running()
    hold(rig, (1200, 0.05), (1000, 0.05))
    rig.command(box.CLEAR_EVENTS)
    assert kinds(rig) == [(box.CLEARED, 0)]
    assert not any(rig.read(0x1414, 0x54))
    assert box.trace_head(rig).state == box.FILLING


def test_the_write_lock_guards_the_record_and_no_register_of_it_can_be_written():
    rig = running({"serial.write_lock": True}, hz=1200)
    for command in (box.CLEAR_EVENTS, box.CLEAR_TRACE):
        assert rig.exchange(write_request(0x1080, [command])) == sealed("01 90 01")
    assert (kinds(rig)[0], box.trace_head(rig).state) == ((STARTED, 0), box.FILLING)
    assert running().exchange(write_request(0x1400, [0, 0])) == sealed("01 90 02")
    assert rig.read(0x1FFF) == [0]
    assert rig.exchange(read_request(0x1FFF, 2)) == sealed("01 83 02")


def test_low_first_swaps_the_32_bit_values_and_no_others():
    rig = running({"trace.span_s": 1})
    hold(rig, (1200, 0.8), (1000, 1.1))
    layouts = {0x1408: "I" * 12 + "IIHHHH" * 2, 0x1480: "IIHHHH" * 4, 0x1800: "I" * 60}

    def read(order, start, codes):
        count = struct.calcsize(order + codes) // 2
        return struct.unpack(
            order + codes, struct.pack(f"{order}{count}H", *rig.read(start, count))
        )

    high_first = [read(">", *each) for each in layouts.items()]
    rig.set("serial.word_order", 1)
    low_first = [read("<", *each) for each in layouts.items()]
    assert low_first == high_first
