"""The sine input's error over its whole range, through the RP2040's uneven codes."""

import numpy as np
import pytest

from host_tests.rigs.analog import averaged_hz, fast_hz, watch, with_sine, worst_error
from host_tests.rigs.bench import relays

FREQUENCIES = (0.1, 0.5, 7, 24.9, 25.1, 50, 1000, 20_000, 50_000)
# Amplitude and offset. At 2.06 V the crossings lie on a wide code, and at 1.91 V the peaks do.
SMALLEST, LARGEST = (0.15, 2.06), (1.65, 1.65)
OFF_CENTRE = [(0.15, 0.15), (0.15, 1.91), (0.15, 3.15), (0.6, 0.7)]
# The signal, and the error allowed with it.
KINDS = {"clean": (0, 0, 2e-4), "noisy": (0.01, 0, 1e-3), "distorted": (0, 0.05, 1e-3)}


def readings(hz, size, kind, turns):
    amplitude_v, offset_v = size
    noise, harmonic, _ = KINDS[kind]
    rig = with_sine(
        hz,
        amplitude_v=amplitude_v,
        offset_v=offset_v,
        noise_v=noise * amplitude_v,
        third_harmonic=harmonic,
        turns=turns,
    )
    rig.sine.harmonic_turns = turns
    rig.run_to(lambda: fast_hz(rig), 3 / hz + 0.1, step_s=max(0.003, 0.01 / hz))
    rig.run(0.06)
    span_s = 2 if hz < 0.2 else max(0.1, 1.2 / hz)
    return np.array(watch(rig, span_s, lambda rig: (fast_hz(rig), averaged_hz(rig)))).T


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [SMALLEST, LARGEST])
@pytest.mark.parametrize("hz", FREQUENCIES)
def test_every_reading_is_within_its_limit(hz, size, kind):
    fast, averaged = readings(hz, size, kind, turns=0.22)
    assert worst_error(averaged, hz) <= KINDS[kind][2]
    assert worst_error(fast, hz) <= 1e-3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", OFF_CENTRE)
@pytest.mark.parametrize("hz", [7, 50, 50_000])
def test_the_offset_does_not_matter(hz, size, kind):
    _, averaged = readings(hz, size, kind, turns=0.625)
    assert worst_error(averaged, hz) <= KINDS[kind][2]


@pytest.mark.parametrize("size", [SMALLEST, LARGEST])
def test_no_frequency_aliases_even_where_it_beats_with_the_samples_or_the_blocks(size):
    beating = [200_000 / samples for samples in (4, 4.5, 5, 6, 7, 128, 256, 512)]
    for hz in [*np.geomspace(100, 49_000, 12), *beating, *(hz * 0.99996 for hz in beating)]:
        _, averaged = readings(hz, size, "clean", turns=hz % 1)
        assert worst_error(averaged, hz) <= 2e-4, hz


def test_the_registers_give_the_sine_s_frequency():
    rig = with_sine(1234.5)
    rig.run(0.1)
    assert rig.hz() == pytest.approx(1234.5, rel=2e-4)


def test_the_clock_trim_applies_to_the_sine():
    rig = with_sine(1000, inputs={"clock_trim_ppm": 500})
    rig.run(0.1)
    assert rig.hz() == pytest.approx(1000.5, rel=5e-5)


@pytest.mark.parametrize("offset_v", [0, 1.24, 3.3])
def test_a_flat_input_with_noise_reads_zero(offset_v):
    rig = with_sine(0, inputs={"zero_below_hz": 1}, offset_v=offset_v, noise_v=0.0165)
    assert set(watch(rig, 3)) == {0}
    assert rig.relays == relays(1, 2, 3, 4)
    assert rig.live().highest == 0
