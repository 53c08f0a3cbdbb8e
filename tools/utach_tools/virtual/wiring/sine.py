"""A sine generator for an analog input."""

import math

import numpy as np
from numpy.typing import NDArray


class SineSignal:
    """A Voltage whose phase never jumps. Amplitude is the peak; noise is Gaussian, in RMS volts.

    Amplitude, offset, noise and harmonic are attributes that may be changed at any time.
    """

    def __init__(
        self,
        hz: float = 0.0,
        amplitude_v: float = 1.0,
        offset_v: float = 1.65,
        *,
        noise_v: float = 0.0,
        third_harmonic: float = 0.0,
        turns: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.amplitude_v = amplitude_v
        self.offset_v = offset_v
        self.noise_v = noise_v
        self.third_harmonic = third_harmonic  # as a share of the amplitude
        self.harmonic_turns = 0.0  # the harmonic's phase where the fundamental's is 0
        self._random = np.random.default_rng(seed)
        # Start time, phase in turns and frequency: the samples of a change may be asked for late.
        self._stretches = [(0.0, turns, hz)]

    @property
    def hz(self) -> float:
        return self._stretches[-1][2]

    def set_frequency(self, now_ns: int, hz: float) -> None:
        """Go on at this frequency from the phase reached. At 0 Hz the voltage stays as it is."""
        now_s = now_ns / 1e9
        since_s, turns, old_hz = self._stretches[-1]
        self._stretches.append((now_s, (turns + (now_s - since_s) * old_hz) % 1, hz))

    def __call__(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        if not len(times_s):
            return times_s
        stretches = self._stretches
        while len(stretches) > 1 and stretches[1][0] <= times_s[0]:
            del stretches[0]
        since_s, start, hz = stretches[0]
        turns = start + (times_s - since_s) * hz
        for since_s, start, hz in stretches[1:]:
            turns = np.where(times_s >= since_s, start + (times_s - since_s) * hz, turns)
        wave = np.sin(math.tau * turns)
        if self.third_harmonic:
            wave += self.third_harmonic * np.sin(math.tau * (3 * turns + self.harmonic_turns))
        volts = self.offset_v + self.amplitude_v * wave
        if self.noise_v:
            volts += self._random.normal(0, self.noise_v, len(volts))
        return volts
