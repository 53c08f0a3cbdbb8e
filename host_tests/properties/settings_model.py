"""What a change of settings must do, from the manual. Settings are dicts of raw numbers by key."""

from host_tests.rigs.bench import INDEX
from utach import schema

KEYS = list(INDEX)
PROFILES = ["f98b", "f98a", "f98a-v1", "zxd-a", "ct03"]
RATED = 1_000_000

# Where the instruments' data sheets set no limit, the project's table does.
RANGES = {key: (schema.LOWEST[index], schema.HIGHEST[index]) for key, index in INDEX.items()} | {
    "profile": (0, 4),
    "serial.address": (1, 247),
    "serial.baud": (0, 8),
    "serial.parity": (0, 2),
    "serial.stop_bits": (0, 2),
    "input.mode": (0, 2),
    "input.pulses_per_rev": (0, 65535),
    "input.gate_ms": (1, 10_000),
    "input.trip_gate_ms": (1, 1000),
    "input.min_pulse_us": (0, 100_000),
    "input.clock_trim_ppm": (-50_000, 50_000),
    "display.view": (0, 4),
    "analog.signal": (0, 5),
    "analog.code_low": (0, 4095),
    "analog.code_high": (0, 4095),
    "current.range_a": (5, 25_000),
    "current.lowpass_hz": (0, 10_000),
}
_SPANS = [
    ("analog.low", "analog.high"),
    ("analog.code_low", "analog.code_high"),
    ("current.zero_v", "current.rated_v"),
]
# The ends of each signal, as shares of the 24 mA or 12 V that the top code gives.
_SIGNAL_ENDS = [(4 / 24, 20 / 24), (0, 20 / 24), (0, 10 / 24), (1 / 12, 5 / 12), (0, 5 / 12)]
_SIGNAL_ENDS.append((0, 10 / 12))


def by_key(values):
    return dict(zip(KEYS, values, strict=True))


def profile_of(settings):
    return PROFILES[settings["profile"]]


def valid(settings):
    in_range = all(low <= settings[key] <= high for key, (low, high) in RANGES.items())
    return in_range and all(settings[low] != settings[high] for low, high in _SPANS)


def changed(old, stated):
    """Return the settings after a change, or None if it must be refused."""
    if not all(RANGES[key][0] <= value <= RANGES[key][1] for key, value in stated.items()):
        return None
    new = old | stated
    for key, default in _profile_defaults(old).items():
        if key not in stated and old[key] == default:
            new[key] = _profile_defaults(new)[key]
    if new["analog.signal"] != old["analog.signal"]:
        low, high = (int(4095 * share + 0.5) for share in _SIGNAL_ENDS[new["analog.signal"]])
        new |= {"analog.code_low": low, "analog.code_high": high} | stated
    if new["input.pulses_per_rev"] != old["input.pulses_per_rev"]:
        new |= {"input.pulses_per_rev_fraction": 0} | stated
    return new if valid(new) else None


def _profile_defaults(settings):
    profile = profile_of(settings)
    current = profile == "ct03"
    return {
        "input.zero_below_hz": 20 if profile == "zxd-a" else 100,
        "analog.signal": 5 if current else 0,
        "analog.low": -RATED if current and settings["current.bidirectional"] else 0,
        "analog.high": RATED if current else 2 * RATED,
    }
