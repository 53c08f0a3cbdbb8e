"""Holds each circuit to its limits in ngspice, and the wiring page to the figures of these runs."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from host_tests.circuits.spice import simulate

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="install ngspice")

PAGE = " ".join((Path(__file__).parents[2] / "docs" / "wiring.md").read_text("utf-8").split())
LOW_V, HIGH_V = 0.8, 2.0  # an RP2040's input levels on 3.3 V
OFFSETS_V = (-0.005, 0.005)  # of a comparator


def pin_of(run):
    """Return the pin's voltages, which must stay between the rails."""
    volts = run["v(pin)"]
    assert volts.min() > -1e-6 and volts.max() < 3.3 + 1e-6
    return volts


def rises_in_4_cycles(run, hz):
    """From 1.125 to 5.125 cycles, as the first is the start. Any return over 1.4 V counts."""
    cycles = run["time"] * hz
    volts = pin_of(run)[(cycles > 1.125) & (cycles < 5.125)]
    rises = np.count_nonzero(np.diff((volts > (LOW_V + HIGH_V) / 2).astype(int)) == 1)
    assert not rises or (volts.min() < LOW_V and volts.max() > HIGH_V)
    return rises


def states(text):
    assert text in PAGE


def test_the_bias_keeps_a_loaded_bus_over_the_200_mv_threshold():
    def idle_mv(**parameters):
        run = simulate("rs485", **parameters)
        return 1000 * (run["v(a)"] - run["v(b)"])[0]

    worst_mv = idle_mv(supply=3.3 * 0.95)
    assert worst_mv > 200
    states(f"{idle_mv(receivers=2):.0f} mV with two devices")
    states(f"{worst_mv:.0f} mV with 32")
    states(f"560 Ω gives only {idle_mv(bias=560, receivers=2):.0f} mV")


def test_a_sensor_on_5_to_30_v_gives_good_levels():
    runs = [simulate("sensor", high=v, pullup=r) for v in (5, 22, 30) for r in ("1k", "10k")]
    assert [rises_in_4_cycles(run, 100e3) for run in runs] == [4] * 6
    low_v = max(pin_of(run).min() for run in runs)
    high_v = max(pin_of(run).max() for run in runs)
    states(f"low is {low_v:.2f} V and its high {high_v:.1f} V")


@pytest.mark.parametrize("hz", [1, 20_000])
def test_a_pickup_gives_one_edge_a_cycle_and_its_noise_none(hz):
    for offset in OFFSETS_V:
        runs = [simulate("pickup", peak=v, hz=hz, offset=offset) for v in (0.03, 0.1, 50)]
        assert [rises_in_4_cycles(run, hz) for run in runs] == [0, 4, 4]


@pytest.mark.parametrize("hz", [0.02, 1, 50, 100])
@pytest.mark.parametrize("rms", [0.1, 0.3, 5, 250])
def test_a_generator_gives_one_edge_a_cycle(rms, hz):
    for offset in OFFSETS_V:
        assert rises_in_4_cycles(simulate("generator", rms=rms, hz=hz, offset=offset), hz) == 4


@pytest.mark.parametrize("hz", [40, 100])
@pytest.mark.parametrize("rms", [0.3, 5, 250])
def test_so_it_does_with_5_percent_of_harmonic_and_of_ripple(rms, hz):
    assert rises_in_4_cycles(simulate("generator", rms=rms, hz=hz, distortion=0.05), hz) == 4


def test_10_mv_of_hum_on_a_standing_generator_gives_no_edge():
    for offset in OFFSETS_V:
        assert rises_in_4_cycles(simulate("generator", rms=0.01, offset=offset), 50) == 0


def test_the_generator_s_resistors_and_comparator_are_not_overloaded():
    run = simulate("generator", rms=250, hz=100)
    times_s = np.linspace(0.01, 0.05, 4000)
    across_v = np.interp(times_s, run["time"], run["v(line)"] - run["v(between1)"])
    watts = np.mean(across_v**2) / 47e3
    assert watts < 0.5 and 0 < run["v(clamped)"].min() < run["v(clamped)"].max() < 5
    states(f"takes {watts:.2f} W")


@pytest.mark.parametrize(("kilohms", "peak"), [(10, 1.5), (33, 5), (100, 15), (330, 50)])
def test_the_sine_is_centred_and_whole_whatever_its_resistors(kilohms, peak):
    volts = pin_of(simulate("sine", r=f"{kilohms}k", peak=peak))
    assert (volts.min() + volts.max()) / 2 == pytest.approx(1.65, abs=0.02)
    assert np.ptp(volts) == pytest.approx(2 * peak * 10 / kilohms, rel=0.01)
    states(f"| ±{peak} V | {kilohms} kΩ | {volts.min():.2f} to {volts.max():.2f} V |")
    for supply in (3.3, 0):
        pin_of(simulate("sine", r=f"{kilohms}k", peak=3 * peak, supply=supply))


def test_the_sine_stage_passes_50_khz():
    run = simulate("sine", ".ac dec 200 10 1meg")
    gain = abs(run["v(pin)"])
    corner_hz = run["frequency"].real[np.argmax(gain < gain[0] / np.sqrt(2))]
    assert corner_hz > 50e3
    states(f"3 dB down at {corner_hz / 1000:.0f} kHz")


@pytest.mark.parametrize(("volts", "divider", "part"), [(3.3, 1e12, "none"), (5, 18e3, "18 kΩ")])
def test_a_transducer_stays_in_range_shows_a_broken_wire_and_powers_no_board(volts, divider, part):
    run = simulate("current", volts=volts, divider=divider)
    pin = pin_of(run)
    falls_us = 1e6 * (run["time"][np.argmax(pin < 0.05)] - 0.001)
    assert 0 < falls_us < 125  # two samples
    unpowered = simulate("current", volts=volts, divider=divider, supply=0)
    pin_of(unpowered)
    back_ma = 1000 * unpowered["i(vsupply)"][0]
    assert back_ma < 1
    states(f"| 0 to {volts} V | {part} | {pin[0] / volts:.3f} | {back_ma:.1f} mA |")


@pytest.mark.parametrize("code", [683, 3413, 4095])
def test_the_output_stages_give_24_ma_and_12_v_at_the_top_code(code):
    loaded, shorted = (simulate("output", code=code, receiver=ohms) for ohms in (500, 0.001))
    milliamperes = -1000 * loaded["i(vloop)"][0]
    volts = loaded["v(volts)"][0]
    assert milliamperes == pytest.approx(24 * code / 4095, rel=0.01)
    assert milliamperes == pytest.approx(-1000 * shorted["i(vloop)"][0], rel=1e-4)
    assert volts == pytest.approx(12 * code / 4095, rel=0.01)
    watts = (shorted["v(drain)"] - shorted["v(sense)"])[0] * milliamperes / 1000
    states(f"| {code} | {milliamperes:.2f} mA | {watts:.2f} W | {volts:.2f} V |")
