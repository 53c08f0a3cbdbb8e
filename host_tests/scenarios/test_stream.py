import pytest

from host_tests.rigs.bench import MS, sealed, simulated, write_request

STOP = write_request(0x29, [0])


def streaming(bench, hz, settings=None, kind=0):
    rig = bench({"serial.baud": 115200, **(settings or {})}, hz=hz)
    rig.run(0.02 + 4 / hz)
    rig.write(0x29, kind << 8 | 1)
    rig.run(0.01)
    return rig


def frames_in(rig, seconds):
    began_ns = rig.now_ns
    rig.run(seconds + 0.012)
    return [s.data for s in rig.sent_since(began_ns) if s.driver_on_ns < began_ns + seconds * 1e9]


def value_of(frame):
    assert frame == sealed(frame[:-2])
    return int.from_bytes(frame[5:8]) / 10 ** frame[4]


@pytest.mark.parametrize(
    ("hz", "baud", "per_second"),
    [(4, 115200, 10), (50, 115200, 50), (900, 115200, 900), (1e5, 115200, 1024), (1e5, 9600, 86.4)],
)
def test_the_rate_follows_the_input_within_the_limits(bench, hz, baud, per_second):
    frames = frames_in(streaming(bench, hz, {"serial.baud": baud}), 0.5)
    assert len(frames) == pytest.approx(per_second / 2, abs=1)
    assert [value_of(frame) for frame in frames] == pytest.approx([hz] * len(frames), rel=2e-5)


def test_speed_frames_carry_rpm(bench):
    frame = frames_in(streaming(bench, 100, {"input.pulses_per_rev": 4}, kind=1), 0.02)[0]
    assert (frame[:4], value_of(frame)) == (b"\x01\x02\x01\x04", pytest.approx(1500, rel=2e-6))


@pytest.mark.parametrize("echo", [False, True])
def test_repeating_the_stop_request_stops_a_full_stream(bench, echo):
    rig = streaming(bench, 10_000)
    rig.line.echo = echo
    rig.run(0.003)
    began_ns = rig.now_ns
    for _ in range(5):
        rig.line.send(rig.now_ns, STOP)
        rig.run(0.0103)
    assert sealed(STOP[:6]) in [sent.data for sent in rig.sent_since(began_ns)]
    assert frames_in(rig, 1.6) == []


def pauses_for_one_stop_request(rig, delay_ns, stall_ns):
    """The stall leaves frames to catch up with, which go out with the shortest rests."""
    rig.board.stall(stall_ns)
    rig.run(0.002)
    end_ns = rig.line.send(rig.now_ns + delay_ns, write_request(0x29, [0], rig.address))
    rig.board.run_until(end_ns + round(40 * rig.line.format.character_ns))
    began_ns = rig.now_ns
    rig.board.run_until(began_ns + round(30 * rig.line.format.character_ns))
    return not rig.sent_since(began_ns)


@pytest.mark.parametrize(
    ("address", "parity", "echo"), [(1, "none", False), (127, "none", False), (247, "odd", True)]
)
def test_one_stop_request_is_noticed_at_any_moment_of_a_frame(bench, echo, address, parity):
    rig = streaming(bench, 10_000, {"serial.address": address, "serial.parity": parity})
    rig.line.echo = echo
    for step in range(40):
        assert pauses_for_one_stop_request(rig, step * 24_700, step % 2 * 5 * MS), step
        rig.write(0x29, 1)
        rig.run(0.003)


@pytest.mark.parametrize("baud", [1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200])
def test_stop_then_restart_a_second_later_ends_it(baud):
    rig = streaming(simulated, 10_000, {"serial.baud": baud})
    rig.run_to(lambda: len(rig.line.from_unit) > 3, 1)
    end_ns = rig.line.send(rig.now_ns + rig.line.format.character_ns, STOP)
    rig.board.run_until(end_ns + 999 * MS)
    restart = write_request(0x29, [2])
    assert rig.exchange(restart) == sealed(restart[:6])
    rig.run(0.05)
    assert (rig.board.resets, frames_in(rig, 0.1)) == (1, [])


def test_its_own_echo_does_not_pause_it(bench):
    rig = bench({"serial.baud": 115200}, hz=10_000)
    rig.line.echo = True
    rig.write(0x29, 1)
    rig.run(0.01)
    assert len(frames_in(rig, 0.25)) == pytest.approx(256, abs=1)


def test_a_damaged_byte_pauses_it_for_one_and_a_half_seconds(bench):
    rig = streaming(bench, 20)
    rig.run_to(lambda: rig.now_ns > (rig.line.from_unit[-1].driver_off_ns or 1e18), 0.1)
    end_ns = rig.line.send(rig.now_ns, b"\xff", damaged=True)
    rig.run(1.6)
    assert rig.sent_since(end_ns)[0].driver_on_ns - end_ns == pytest.approx(1500 * MS, abs=2 * MS)


def test_a_byte_that_only_begins_like_its_echo_pauses_it(bench):
    rig = streaming(bench, 20)
    sent_before = len(rig.line.from_unit)
    rig.run_to(lambda: len(rig.line.from_unit) > sent_before, 0.1, step_s=0.0004)
    frame_ends_ns = rig.line.from_unit[-1].driver_on_ns + 10 * rig.line.format.character_ns
    # A request's first byte, the address, arrives before the loop sees that the line is idle.
    end_ns = rig.line.send(frame_ends_ns + 20_000 - 9.5 * rig.line.format.bit_ns, STOP[:1])
    rig.run(1.4)
    assert rig.sent_since(end_ns) == []


def test_a_restart_ends_it(bench):
    rig = streaming(bench, 100)
    rig.run(1)
    rig.board.power_cycle()
    rig.run(0.01)
    assert frames_in(rig, 0.2) == []
