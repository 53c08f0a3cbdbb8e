"""The trim of the board's crystal, from a known frequency."""

from utach import schema
from utach_tools.client.calibrate.sampling import (
    SHORTEST_INTERVAL_S,
    Mean,
    Plan,
    Unfit,
    take_readings,
)
from utach_tools.client.live import Live
from utach_tools.client.master import Master
from utach_tools.client.output import say

_PPM = 1e-6
_TRIM_STEP = _PPM / 100
_MOST_UNCERTAIN = 1 * _PPM
_MOST_TRIM = schema.HIGHEST[schema.CLOCK_TRIM_CENTIPPM] * _TRIM_STEP
_USUAL_TRIM = 100 * _PPM
_PLAINLY_ANOTHER = 0.05  # a single reading that is this far off is no matter of jitter
_SETTLING_PERIODS = 4


def trim_clock(
    master: Master, values: list[int], known_hz: float, seconds: float | None
) -> dict[int, int]:
    """Return the settings to change, by index."""
    if values[schema.PROFILE] == schema.CT03:
        raise Unfit("profile ct03 measures a current: calibrate it with --zero and --amps")
    gate_s, period_s = values[schema.GATE_MS] / 1000, 1 / known_hz
    plan = Plan(
        gate_s + _SETTLING_PERIODS * period_s, max(SHORTEST_INTERVAL_S, gate_s, period_s), seconds
    )

    def too_far_off(hz: float) -> Unfit:
        return Unfit(
            f"the unit reads {hz:.9g} Hz, which is further from {known_hz:.9g} Hz than a crystal "
            "can be off: check the source and --hz"
        )

    def check(live: Live) -> None:
        if not (live.speed_known and live.frequency_hz):
            raise Unfit("there is no signal: connect the source to input A")
        if live.from_sine:
            raise Unfit(
                "the sine input is less exact than the crystal: "
                "use a square wave on input A, with input.mode=square"
            )
        if abs(live.frequency_hz / known_hz - 1) > _PLAINLY_ANOTHER:
            raise too_far_off(live.frequency_hz)

    readings = take_readings(master, plan, check)
    mean = Mean.of([live.frequency_hz / known_hz for live in readings])
    trim = (1 + values[schema.CLOCK_TRIM_CENTIPPM] * _TRIM_STEP) / mean.value - 1
    if abs(trim) > _MOST_TRIM:
        raise too_far_off(mean.value * known_hz)
    mean.require_steady(_MOST_UNCERTAIN, plan, _ppm)
    print(
        f"The unit reads {mean.value * known_hz:.9g} Hz: "
        f"an error of {_ppm(mean.value - 1)}, give or take {_ppm(mean.uncertainty)}."
    )
    if abs(trim) > _USUAL_TRIM:
        say(f"A crystal is seldom off by {_ppm(abs(trim))}: make sure that the source is exact.")
    return {schema.CLOCK_TRIM_CENTIPPM: round(trim / _TRIM_STEP)}


def _ppm(share: float) -> str:
    return f"{share / _PPM:z.2f} ppm"
