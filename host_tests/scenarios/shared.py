"""Scenarios short enough for the emulated RP2040 too. Each takes a rig whose unit is running."""

import pytest

from host_tests.rigs.bench import MS, read_request, relays, sealed

QUERY = read_request(0x14, 1)
STANDSTILL_REPLY = sealed("01 03 02 00 00")
CLOCKWISE, COUNTER_CLOCKWISE = 1, 2


def replies(rig, end_ns, since_ns, wait_s=0.012):
    """Run until any reply to what ends at this time is over, and return all sent since."""
    rig.board.run_until(end_ns + round(wait_s * 1e9) + round(10 * rig.line.format.character_ns))
    return [sent.data for sent in rig.sent_since(since_ns)]


def reads_within(rig, hz, ppm, periods=4):
    rig.turn(hz, lead_deg=None)
    rig.run(0.055 + periods / hz)
    assert rig.hz() == pytest.approx(hz, rel=ppm * 1e-6)


def gives_both_directions(rig):
    for hz, direction in ((400, CLOCKWISE), (-400, COUNTER_CLOCKWISE)):
        rig.turn(hz)
        rig.run(0.01)
        assert rig.read(0x14) == [direction]


def switches_in_order(rig, rated_hz, at_once=False):
    """Step from under J1's setpoint to over J7's, and back, one band at a time."""
    bands = [
        (3, relays(1, 2, 3, 4)),
        (20, relays(2, 3, 4)),
        (42, relays(3, 4)),
        (65, relays(4)),
        (90, 0),
        (105, relays(5)),
        (125, relays(5, 6)),
        (145, relays(5, 6, 7)),
    ]
    rig.turn(0)
    rig.run_to(lambda: rig.relays == bands[0][1], (25 if at_once else 80) / rated_hz)
    began_ns = rig.now_ns
    journey = bands[1:] + bands[-2::-1]
    hz = rated_hz
    for percent, _ in journey:
        before_hz, hz = hz, rated_hz * percent / 100
        rig.turn(hz)
        rig.run((2.2 / hz if at_once else 4 / min(hz, before_hz)) + 0.003)
    assert rig.relay_history(began_ns) == [state for _, state in journey]


def b1_a_request_inside_a_neighbours_reply_is_not_taken(rig):
    began_ns, gap_ns = rig.now_ns, rig.line.format.t35_ns
    end_ns = rig.line.send(began_ns + gap_ns, read_request(0, 4, address=2))
    end_ns = rig.line.send(end_ns + gap_ns, sealed(bytes([2, 3, 8]) + QUERY))
    end_ns = rig.line.send(end_ns + gap_ns, QUERY)
    assert replies(rig, end_ns, began_ns) == [STANDSTILL_REPLY]
    assert rig.line.from_unit[-1].driver_on_ns > end_ns


def b4_noise_does_not_spoil_the_next_request(rig):
    began_ns = rig.now_ns
    end_ns = rig.line.send(began_ns + MS, b"\x01\xfe\x7f")
    end_ns = rig.line.send(end_ns + 10 * MS, QUERY)
    assert replies(rig, end_ns, began_ns) == [STANDSTILL_REPLY]


def b6_the_echo_of_a_reply_is_not_a_request(rig):
    began_ns = rig.now_ns
    rig.line.echo = True
    request = sealed("01 06 00 27 00 0C")
    end_ns = rig.line.send(began_ns + MS, request)
    assert replies(rig, end_ns, began_ns, wait_s=0.04) == [request]


def a_cut_wire_closes_no_under_relay_but_a_run_down_does(rig, at_once=False):
    """Needs `loss_above` at 60 %."""
    rig.turn(50)
    rig.run_to(lambda: rig.relays == relays(5), 0.2)
    cut_ns = rig.now_ns
    rig.turn(0)
    rig.run(0.45)  # past the period of J1's setpoint
    assert not any(state & relays(1, 2, 3, 4) for state in rig.relay_history(cut_ns))
    assert rig.read(0x1003) == [1]
    rig.turn(50)
    rig.run_to(lambda: rig.relays == relays(5), 0.1)
    rig.run(0.03)
    slowing_ns = rig.now_ns
    for hz in (44, 37, 30, 24, 20, 16) if at_once else (50 * 0.92**n for n in range(1, 15)):
        rig.turn(hz)
        rig.run(1.3 / hz)
    rig.run(0.06)
    rig.turn(0)
    rig.run(0.41)
    order = [0, relays(4), relays(3, 4), relays(2, 3, 4), relays(1, 2, 3, 4)]
    assert rig.relay_history(slowing_ns) == order


def d1_an_extra_enable_pulse_heals(rig, expected_line_2):
    rig.wiring.lcd.strobe(rig.now_ns + 10 * MS, 0x0, False)
    rig.turn(-100)  # the text changes, and so is garbled
    rig.run(0.15)
    assert rig.display[1] != expected_line_2
    rig.run_to(lambda: rig.display[1] == expected_line_2, 4.85, step_s=0.02)


def stops_the_stream(rig):
    """Repeat the stop request, as a master must, and return whether the stream ended."""
    stop = sealed("01 06 00 29 00 00")
    for _ in range(8):
        rig.line.send(rig.now_ns, stop)
        rig.run(0.0103)
    return rig.line.from_unit[-1].data == stop and rig.read(0x29) == [0]
