import codecs
import json
import random
import tomllib
from pathlib import Path

import pytest

from utach import schema
from utach.settings import Settings
from utach_tools.config.file import load_settings
from utach_tools.config.keys import INDEX
from utach_tools.config.parse import settings_from
from utach_tools.config.render import json_text, setting_texts, toml_text
from utach_tools.errors import UtachError

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
CLEAN = '# für die Turbine\nprofile = "zxd-a"\n[relays.j6]\nsetpoint = "57.5 Hz"\n'


def refusal(action, *arguments):
    with pytest.raises(UtachError) as caught:
        action(*arguments)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "written", "raw"),
    [
        ("profile", " ZXD–A ", 3),
        ("profile", "f98a_v1", 2),
        ("serial.baud", 19200, 5),
        ("serial.baud", "115200", 8),
        ("serial.stop_bits", 1.5, 1),
        ("serial.stop_bits", "1,5", 1),
        ("serial.stop_bits", 2.0, 2),
        ("serial.write_lock", "TRUE", 1),
        ("analog.signal", "0-20 MA", 1),
        ("input.rated_hz", 16.7, 16_700),
        ("input.rated_hz", "2,5 Hz", 2500),
        ("input.rated_hz", "0,125", 125),
        ("input.rated_hz", "1.5 KHZ", 1_500_000),
        ("input.rated_hz", "1 MHz", 10**9),
        ("input.rated_hz", "20 mHz", 20),
        ("input.rated_hz", "1.234,5", 1_234_500),
        ("input.rated_hz", "1,234.5", 1_234_500),
        ("input.rated_hz", "12\u202f000 Hz", 12_000_000),
        ("input.rated_hz", "1e3", 1_000_000),
        ("input.gate_ms", "0.5 s", 500),
        ("input.min_pulse_us", "20 µs", 20),
        ("input.clock_trim_ppm", "−12.34", -1234),
        ("input.loss_above", "OFF", 0),
        ("current.range_a", "500 mA", 500),
        ("current.zero_v", 2.5, 25_000),
        ("relays.j6.setpoint", "115 %", 1_150_000),
        ("relays.j6.setpoint", "57.5 hz", 1_150_000),
        ("relays.j6.hysteresis", 0, 0),
        ("trace.span_s", "2 min", 120_000),
    ],
)
def test_a_value_is_read_as_people_write_it(key, written, raw):
    assert settings_from({key.upper(): written})[INDEX[key]] == raw


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ({"input.rated_hz": "1,000"}, "write 1000 or 1.000"),
        ({"input.rated_hz": "1 mhz"}, "mHz or MHz"),
        ({"input.rated_hz": "1.2.3"}, "oddly grouped"),
        ({"input.rated_hz": "5 A"}, "not measured in A"),
        ({"input.rated_hz": "5 furlongs"}, "'furlongs' is not a unit"),
        ({"input.rated_hz": 16.6667}, "steps of 0.001, and the nearest is 16.667"),
        ({"input.rated_hz": float("nan")}, "finite"),
        ({"input.rated_hz": float("inf")}, "finite"),
        ({"input.rated_hz": "1e999999999"}, "too large"),
        ({"input.gate_ms": True}, "must be a number"),
        ({"input.gate_ms": [1]}, "a list"),
        ({"input": {"gate_ms": {"a": 1}}}, "a table"),
        ({"input": 5}, "group of settings"),
        ({"serial.address": 248}, "1 to 247"),
        ({"serial.baud": 14400}, "9600, 19200"),
        ({"serial.write_lock": 2}, "true or false"),
        ({"input.gate_ms": 5, "Input": {"GATE_MS": 6}}, "input.gate_ms is set twice"),
        ({"serial.adress": 1}, "did you mean serial.address?"),
        ({"baud": 9600}, "did you mean serial.baud?"),
        ({"relays.j3.profile": "ct03"}, "did you mean profile?"),
        ({"relay.j6.setpoint": "1%"}, "did you mean relays.j6.setpoint?"),
        ({"xyzzy": 1}, "docs/settings.md"),
        ({"relays.j6.setpoint": 115}, "needs the unit % or Hz"),
        ({"relays.j6.setpoint": "345 rpm"}, "needs input.pulses_per_rev"),
        ({"relays.j6.setpoint": "8 A"}, "in profile f98b"),
        ({"relays.j6.setpoint": "-5%"}, "0% to"),
        ({"profile": "ct03", "relays.j6.setpoint": "50 Hz"}, "% or A"),
        ({"input.rated_hz": 1e6, "input.loss_above": "0.1 Hz"}, "under a millionth"),
        ({"analog.low": "200%"}, "analog.low and analog.high are both 200%"),
        ({"input.rated_rpm": 1500}, "needs input.pulses_per_rev"),
        ({"input.rated_rpm": "25 Hz"}, "use input.rated_hz"),
        ({"input.rated_rpm": 300, "input.rated_hz": 50}, "the same setting"),
        ({"input.rated_rpm": 1e9, "input.pulses_per_rev": 60}, "that is 1000000000 Hz"),
        ({"input.pulses_per_rev": 65536}, "0 to 65535"),
        ({"input.pulses_per_rev": -1}, "negative"),
        ({"input.pulses_per_rev": 1e-9}, "the least is"),
        ({"input.pulses_per_rev": "1¾"}, "decimal number"),
        ({"input.pulses_per_rev_fraction": 0.5}, "did you mean input.pulses_per_rev?"),
        ({"input.gear_ratio": "1/0"}, "divide by 0"),
        ({"input.gear_ratio": 0}, "1 without a gear"),
        ({"input.gear_ratio": "3:1"}, "which way round"),
        ({"input.gear_ratio": "1 3/4"}, "oddly grouped"),
        ({"scale.unit": "L/min"}, 'scale.unit = "L" and scale.per = "min"'),
        ({"scale.unit": "kilometres"}, "up to 8"),
        ({"scale.unit": "rpm"}, "that is a speed"),
        ({"relays.j6.setpoint": "9 L/min"}, "there is no scale"),
        ({"scale": {"unit": "mL", "pulses_per_unit": 2}, "analog.high": "9 ML/h"}, "counts mL"),
        ({"relays.j6.setpoint": "20%/s"}, 'mode "acceleration"'),
        ({"relays.j6": {"mode": "acceleration", "setpoint": "20%"}}, "per second"),
        ({"relays.j6.mode": "acceleration"}, "needs relays.j6.setpoint"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(mapping, cause):
    assert cause in refusal(settings_from, mapping)


@pytest.mark.parametrize(
    ("mapping", "advice"),
    [
        ({"input.rated_hz": "1500 tr/min"}, 'needs scale.unit = "tr"'),
        ({"input.rated_hz": "1500 revs"}, "convert it to rpm or Hz"),
        ({"input.gate_ms": "2 sec"}, "convert it to ms"),
        ({"input.gate_ms": "5 Hz"}, "convert it to ms"),
        ({"input.rated_speed": 1500}, "input.rated_rpm, for the shaft, or input.rated_hz"),
        ({"relays.j2.on_delay_s": 2}, "relays.j2.on_delay_ms? A bare number there is in ms"),
        ({"input.zero_below_rpm": 2}, "A bare number there is in hz"),
        ({"relays.j8.setpoint": "1%"}, "relays.jN.setpoint? N is the relay, 1 to 7"),
        ({"relay6.setpoint": "1%"}, "relays.j6.setpoint?"),
        ({"input.teeth": 60}, "input.pulses_per_rev?"),
        ({"relays.j6.setpoint": 1650}, "or rpm with input.pulses_per_rev"),
    ],
)
def test_advice_never_keeps_a_number_while_changing_what_it_means(mapping, advice):
    assert advice in refusal(settings_from, mapping)


def test_levels_use_the_resulting_rated_value_wherever_they_stand():
    base = settings_from({"input.pulses_per_rev": 10})
    values = settings_from({"analog.high": "720 rpm", "input.rated_hz": 60}, base)
    assert values[schema.ANALOG_HIGH] == 2_000_000
    amperes = settings_from({"analog.high": "4 A", "current.range_a": 5, "profile": "ct03"})
    assert amperes[schema.ANALOG_HIGH] == 800_000


def test_a_stated_value_does_not_follow_the_profile_even_at_its_old_default():
    values = settings_from({"profile": "ct03", "analog.signal": "4-20mA"})
    assert (values[schema.ANALOG_SIGNAL], values[schema.ANALOG_LOW]) == (0, -1_000_000)


@pytest.mark.parametrize("before", [{}, {"analog.code_low": 700, "input.zero_below_hz": 1}])
@pytest.mark.parametrize(
    ("key", "written", "raw"),
    [("profile", "zxd-a", 3), ("profile", "ct03", 4), ("analog.signal", "1-5V", 3)],
)
def test_unstated_settings_follow_as_they_do_in_the_firmware(before, key, written, raw):
    base = settings_from(before)
    unit = Settings(base)
    unit.begin()
    unit.put(INDEX[key], raw)
    assert unit.commit()
    assert settings_from({key: written}, base) == list(unit.values)


def test_any_settings_read_back_exactly_from_their_text():
    chance = random.Random(1)
    for _ in range(30):
        values = [
            chance.choice([low, high, chance.randint(low, high), chance.randint(low, low + 1)])
            for low, high in zip(schema.LOWEST, schema.HIGHEST, strict=True)
        ]
        name = chance.choice(["", "L", "m3", "bottles", "true", "fl. oz"])
        named = settings_from({"scale.unit": name})
        for index in (schema.SCALE_UNIT, schema.SCALE_UNIT_REST):
            values[index] = named[index]
        for first, second in schema.DISTINCT:
            values[first] = chance.choice([n for n in (1, 2, values[first]) if n != values[second]])
        assert settings_from(tomllib.loads(toml_text(values))) == values
        assert settings_from(setting_texts(values)) == values
        assert settings_from(json.loads(json_text(values))) == values


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        CLEAN.upper().replace("57.5", "57,5").encode(),
    ],
    ids=range(10),
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content)
    values = load_settings(tmp_path / "a.toml")
    assert (values[schema.PROFILE], values[INDEX["relays.j6.setpoint"]]) == (3, 1_150_000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\n[input]\nrated_hz = 2,5 Hz\n", "line 3"),
        ("profile = zxd-a", 'in quotes, "zxd-a"'),
        ("profile = “zxd-a”", "straight quotes"),
        ("serial.write_lock = True", "write true in lower case"),
        ("[input]\n[input]\n", "once"),
        ("input.rated_hz = nan", "finite"),
        ("input.rated_hz = 1e400000000", "far outside"),
        ("input.gate_ms = " + "9" * 5000, "too large"),
        ("input.gate_ms = 2024-01-01", "must be a number"),
        ("# nothing\n", "sets nothing"),
        ("PK\3\4\0\0", "not a short text file"),
        ("# a comment\n" * 100_000, "1 MB at most"),
        ("a = 1\n" * 20_000, "64 KB"),
        ("\n" + "a." * 40_000 + "a = 1", "line 2 is nested too deep"),
        ("[" + '"#" . ' * 40_000 + "a]", "8 dotted parts"),
        ("a = " + "[\n" * 2000, "line 9 is nested too deep"),
        ("a = " + "{a = " * 2000, "brackets 8 levels"),
        ("profile = 0x" + "F" * 5000, "too large"),
        ('input.gear_ratio = "1.' + "1" * 500_000 + '"', "over 40 digits"),
    ],
    ids=range(19),
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, cause):
    (tmp_path / "a.toml").write_bytes(content.encode())
    message = refusal(load_settings, tmp_path / "a.toml")
    assert "a.toml" in message
    assert cause in message


def test_dots_and_brackets_in_comments_do_not_count_as_depth(tmp_path):
    (tmp_path / "a.toml").write_text("# it's " + ".[" * 50 + '\nprofile = "ct03" # ' + "." * 50)
    assert load_settings(tmp_path / "a.toml")[schema.PROFILE] == 4


def test_a_missing_file_is_named(tmp_path):
    assert "absent.toml (No such file" in refusal(load_settings, tmp_path / "absent.toml")


@pytest.mark.parametrize(
    ("name", "key", "share"),
    [
        ("hydro-turbine", "relays.j6.setpoint", 345 / 300),
        ("gear-tooth", "relays.j2.setpoint", 1650 / 1500),
        ("encoder", "analog.high", 3600 / 3000),
    ],
)
def test_the_examples_mean_what_their_comments_say(name, key, share):
    assert load_settings(EXAMPLES / f"{name}.toml")[INDEX[key]] == round(share * 1e6)
