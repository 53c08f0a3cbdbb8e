"""Sends valid, mutated and random frames to the whole unit, and holds it to a model of the manual.

Run it as `python -m host_tests.properties.fuzz`. The same seed gives the same frames.
"""

import argparse
from collections import Counter
from itertools import cycle
from random import Random

from host_tests.properties import traffic
from host_tests.properties.checked_bus import CheckedBus
from host_tests.properties.settings_model import PROFILES

_FRAMES_PER_UNIT = 200  # then a new one, as writes soon lock it or slow its line
_PROGRESS_FRAMES = 100_000


def fuzz(frames, seed, skip=0, progress=lambda _frames: None):
    """Return how many frames had each outcome. A fault raises."""
    outcomes = Counter()
    for first, profile in zip(range(0, frames, _FRAMES_PER_UNIT), cycle(PROFILES)):
        if first + _FRAMES_PER_UNIT <= skip:
            continue
        last = min(frames, first + _FRAMES_PER_UNIT)
        try:
            _fuzz_one_unit(Random(f"{seed} {first}"), profile, last - first, outcomes)
        except Exception as error:
            options = f"--seed {seed} --skip {first} --frames {last}"
            error.add_note(f"to see it again: python -m host_tests.properties.fuzz {options}")
            raise
        if last % _PROGRESS_FRAMES == 0:
            progress(last)
    return outcomes


def _fuzz_one_unit(random, profile, frames, outcomes):
    bus = CheckedBus(traffic.first_settings(random, profile), random.choice((0, 50, -1000)))
    for _ in range(frames):
        frame = traffic.any_frame(random, bus.model.settings)
        try:
            bus.exchange(frame)
        except Exception as error:
            error.add_note(f"the frame: {frame.hex(' ')}")
            raise
        outcomes[bus.model.outcome] += 1
    bus.check_after_power_cut()


def _show_progress(frames):
    print(f"{frames:,}", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="fuzz", description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--skip", type=int, default=0, help="leave out the units before this frame")
    options = parser.parse_args()
    if not 0 <= options.skip < options.frames:
        parser.error("--frames must be more than --skip, which must be 0 or more")
    outcomes = fuzz(options.frames, options.seed, options.skip, _show_progress)
    print(f"{outcomes.total():,} frames, no fault:")
    for outcome, count in outcomes.most_common():
        print(f"{count:>9,} {outcome}")


if __name__ == "__main__":
    main()
