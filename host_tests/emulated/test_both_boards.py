"""The output of `utach build`, unchanged, at the pins of both emulated boards."""

import pytest

from host_tests.chips.fork import forked
from host_tests.rigs.analog import CURRENT_CHANNEL, SINE_CHANNEL
from host_tests.rigs.bench import DOWN, INDEX, MS, SET, UP, bench, read_request, relays, sealed
from host_tests.rigs.built import assert_no_allocation, await_answer, running, skip_start_screen
from host_tests.rigs.emulated import MAKERS, await_stored
from host_tests.scenarios import shared
from utach.status import FAULT_SIGNAL_LOST
from utach_tools.config.parse import settings_from
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal


@pytest.fixture(scope="module", params=MAKERS)
def board(request):
    return request.param


@pytest.fixture(scope="module")
def still(board):
    """With the settings as they ship, but for the baud rate, which saves time."""
    rig = running(board)
    skip_start_screen(rig)
    return rig


@pytest.mark.parametrize(("hz", "ppm"), [(99.5, 0.5), (9876.543, 0.5), (987_654.3, 0.5), (5e6, 1)])
def test_the_frequency_is_right(still, hz, ppm):
    forked(still, lambda rig: shared.reads_within(rig, hz, ppm))


@pytest.mark.parametrize(
    "scenario",
    [
        shared.gives_both_directions,
        shared.b1_a_request_inside_a_neighbours_reply_is_not_taken,
        shared.b4_noise_does_not_spoil_the_next_request,
        shared.b6_the_echo_of_a_reply_is_not_a_request,
    ],
)
def test_a_shared_scenario(still, scenario):
    forked(still, scenario)


def test_the_relays_switch_in_order_up_and_down(still):
    forked(still, lambda rig: shared.switches_in_order(rig, 50))


def test_the_display_shows_the_value_and_d1_heals(still):
    def scenario(rig):
        rig.turn(100)
        rig.run(0.15)
        assert rig.display == ("     100.000 Hz ", "CW  ----567     ")
        shared.d1_an_extra_enable_pulse_heals(rig, "CCW ----567     ")

    forked(still, scenario)


def test_the_dac_gets_3_5_ma_at_first_then_12_20_and_4_at_50_100_and_0_hz(still):
    def scenario(rig):
        codes = [rig.wiring.dac.code]
        for hz in (50, 100):
            rig.turn(hz)
            rig.run(0.06 + 4 / 50)
            codes.append(rig.wiring.dac.code)
        rig.turn(0)
        rig.run(0.005)
        rig.board.skip_ticks(60_000 * MS)
        rig.run(0.06)
        return [*codes, rig.wiring.dac.code]

    expected = [4095 * ma / 24 for ma in (3.5, 12, 20, 4)]
    assert forked(still, scenario) == pytest.approx(expected, abs=1)


def test_a_written_setting_outlives_a_reset(board):
    rig = bench(board, {})  # all as it ships
    await_answer(rig)
    request = sealed("01 06 00 27 00 3C")
    assert rig.exchange(request) == request
    await_stored(rig)
    rig.board.power_cycle()
    await_answer(rig)
    assert rig.read(0x27) == [60]


def test_a_setpoint_changed_at_the_keys_moves_its_relay_and_outlives_a_reset(board):
    settings = {"input.rated_hz": 1000, "relays.j1.setpoint": "900 Hz"}
    rig = running(board, settings, hz=899.5)
    rig.press(SET, SET, *[UP] * 28, SET, SET, DOWN, *[SET] * 12, seconds=0.03)
    assert rig.relays == relays(1)
    rig.press(SET)
    assert rig.relays == relays(1)  # 899 Hz, with 10 Hz of hysteresis
    rig.turn(909.5)
    rig.run_to(lambda: rig.relays == 0, 0.005)
    await_stored(rig)
    rig.board.power_cycle()
    await_answer(rig)
    assert rig.get("relays.j1.setpoint") == 899_000


def test_p8_a_start_beside_a_running_turbine_never_brakes(board):
    rig = running(board, hz=50)
    rig.run(0.45)  # past the period of the lowest setpoint
    assert rig.relay_history() == [relays(5)]
    assert 200 < rig.live().longest_pass_us < 2000


def test_a_cut_wire_is_no_run_down(board):
    rig = running(board, {"input.loss_above": "60%"})
    shared.a_cut_wire_closes_no_under_relay_but_a_run_down_does(rig)


def test_the_stream_can_be_stopped_through_its_own_echo(board):
    rig = running(board, hz=2000)
    rig.line.echo = True
    rig.write(0x29, 1)
    rig.run(0.02)
    assert shared.stops_the_stream(rig)


def test_a_key_is_answered_promptly_beside_a_full_stream(board):
    rig = running(board, {"input.mode": "both", "input.rated_hz": 1200}, hz=1234.5)
    rig.wiring.voltages[SINE_CHANNEL] = SineSignal(1234.5)
    skip_start_screen(rig)
    rig.run(0.15)
    rig.write(0x29, 0x0101)
    rig.run(0.02)
    pressed_ns = rig.now_ns
    rig.wiring.keys = SET
    waited_s = rig.run_to(lambda: rig.display[0].strip() == "CP", 0.25, step_s=0.01)
    assert len(rig.sent_since(pressed_ns)) > 800 * waited_s


@pytest.mark.parametrize(
    ("profile", "mode"),
    [(p, m) for p in ("f98b", "f98a", "f98a-v1", "zxd-a") for m in ("square", "sine", "both")]
    + [("ct03", "square")],
)
def test_nothing_is_allocated(still, profile, mode):
    def scenario(rig):
        changes = {"profile": profile, "input.mode": mode, "input.pulses_per_rev": 7}
        changes["input.rated_hz"] = 1200  # no trip, which would be stored
        values = settings_from(changes)
        for key in changes:
            rig.set(key, values[INDEX[key]])
            rig.run(0.025)
        rig.board.skip_ticks(400 * MS)  # the wait before a change is stored
        await_stored(rig)
        assert_no_allocation(rig, lambda: work(rig))

    def work(rig):
        rig.turn(-1234.5)
        rig.wiring.voltages[SINE_CHANNEL] = SineSignal(1234.5)
        rig.wiring.voltages[CURRENT_CHANNEL] = steady(0.1)
        rig.run(0.05)
        assert rig.relays & relays(5)
        rig.read(*((0x55, 1) if profile == "zxd-a" else (0x10, 31)))
        rig.live()
        rig.details()
        rig.read(0x1400, 125)
        rig.read(0x1100, 125)
        for request in ("01 2B 0E 01 00", "01 08 00 0B 00 00", "01 03 10 00 00 00"):
            assert rig.exchange(sealed(request))
        assert not rig.exchange(read_request(0x10, 2, address=2), wait_s=0.002)
        if profile in ("f98b", "f98a"):
            rig.write(0x29, 0x0101)
            rig.run(0.02)
            assert rig.line.from_unit[-2].data[:4] == b"\x01\x02\x01\x04"
        rig.line.send(rig.now_ns + MS, b"noise")
        rig.wiring.keys = SET
        rig.run_to(lambda: rig.display[0].strip() == "CP", 0.5, step_s=0.01)

    forked(still, scenario)


def test_a_change_of_input_mode_and_back_leaves_the_unit_measuring_without_allocation(board):
    rig = running(board, hz=1000)
    rig.wiring.voltages[SINE_CHANNEL] = SineSignal(2000)
    for mode, hz in ((1, 2000), (0, 1000), (2, 2000), (0, 1000)):
        rig.set("input.mode", mode)
        await_answer(rig)
        rig.run(0.08)
        assert rig.hz() == pytest.approx(hz, rel=2e-4)
    await_stored(rig)
    assert_no_allocation(rig, rig.live)
    assert not any(state & relays(1, 2, 3, 4) for state in rig.relay_history())


def test_delay_loss_guard_and_profile_work_after_they_were_off(board):
    rig = running(board, {"relays.j6.on_delay_ms": 1, "input.loss_above": "60%"}, 50)
    for key, value in (
        *(("relays.j6.on_delay_ms", 0), ("relays.j6.on_delay_ms", 100)),
        *(("input.loss_above", 0), ("input.loss_above", 600_000), ("profile", 3)),
    ):
        rig.set(key, value)
        await_answer(rig)
    await_stored(rig)
    assert rig.read(0x55) == [5000]
    rig.turn(60)
    took_s = rig.run_to(lambda: rig.relays == relays(5, 6), 0.2, step_s=0.005)
    assert 0.1 < took_s < 0.103 + 4 / 50  # a jump in speed shows within four periods
    rig.run(0.15)  # a pyboard stores the trip at once
    rig.turn(0)
    assert_no_allocation(rig, lambda: rig.run(0.1))
    assert rig.live().faults == FAULT_SIGNAL_LOST
