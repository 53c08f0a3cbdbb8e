"""Reading recordings: the forms that they come in, and the ways that they go wrong."""

import random
import struct
import tracemalloc
from zipfile import ZIP_BZIP2, ZipFile

import pytest

from host_tests.rigs.command_line import fails
from host_tests.rigs.recordings import quadrature, write_sigrok, write_vcd
from utach_tools.errors import UtachError
from utach_tools.replay import recording
from utach_tools.replay.load import load_recording

MS = 1_000_000
HEAD = "$timescale 1 ms $end\n$var wire 1 ! A $end\n$enddefinitions $end\n"


def times(path, name="A", samplerate_hz=None):
    loaded = load_recording(path, recording.Request([name], samplerate_hz=samplerate_hz))
    return list(loaded.channels[0]), loaded.duration_ns


def vcd(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.vcd").write_bytes(text.encode(encoding))
    return tmp_path / "a.vcd"


def refusal(path, *options):
    error = fails("replay", path, "--a", "A", *options, silently=True)
    assert str(path) in error
    return error


def test_version_1_has_its_samples_in_one_member(tmp_path):
    path = write_sigrok(tmp_path / "a.sr", members={"logic-1": bytes([2, 3, 3, 0])}, version=1)
    assert times(path) == ([1 * MS, 3 * MS], 4 * MS)
    assert times(path, "b") == ([-1, 3 * MS], 4 * MS)


@pytest.mark.parametrize("unit", [1, 2, 3, 8, 12])
def test_chunks_join_in_numeric_order_even_in_the_middle_of_a_sample(tmp_path, unit):
    top_bit = 1 << 8 * unit - 1
    data = b"".join((top_bit - (n // 7 + 1) % 2).to_bytes(unit, "little") for n in range(70))
    chunks = {f"logic-1-{n + 1}": data[5 * n : 5 * n + 5] for n in range(14 * unit)}
    members = dict(sorted(chunks.items()))
    path = write_sigrok(tmp_path / "a.sr", (), members, unitsize=unit, **{f"probe{8 * unit}": "T"})
    assert times(path, "T") == ([n * MS for n in range(7, 70, 7)], 70 * MS)


@pytest.mark.parametrize("rate", ["2.5 MHz", "2500 kHz", "2500000", "2.5M", "2.5e6"])
def test_a_rate_may_be_written_in_many_ways(tmp_path, rate):
    assert times(write_sigrok(tmp_path / "a.sr", [0, 1], samplerate=rate)) == ([400], 800)


def test_a_long_recording_is_read_in_little_memory(tmp_path):
    members = {"logic-1-1": bytes(40_000_000), "logic-1-2": b"\x01"}
    path = write_sigrok(tmp_path / "a.sr", members=members, samplerate="1 MHz")
    tracemalloc.start()
    try:
        assert times(path)[0] == [40_000 * MS]
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"probe1": "CLK"}, "no channel 'A': give one of 'CLK', 'B'"),
        ({"probe1": None, "probe2": None}, "no logic channel"),
        ({"samplerate": None}, "--samplerate"),
        ({"samplerate": "0 Hz"}, "--samplerate"),
        ({"samplerate": "1 Hz", "samples": [0] * 86_401}, "lasts over 24 hours"),
        ({"samples": []}, "is empty"),
        ({"unitsize": 0}, "damaged"),
        ({"unitsize": "one"}, "damaged"),
        ({"unitsize": 2}, "last sample is incomplete"),
        ({"probe1": None, "probe9": "A"}, "cannot hold that channel"),
        ({"members": {"logic-1-1": b"1", "logic-1-3": b"1"}}, "'logic-1-2' is missing"),
        ({"version": 3}, "export it as VCD"),
        ({"method": ZIP_BZIP2}, "packed as sigrok never does"),
        ({"padding": "x" * 100_000}, "metadata is too long"),
    ],
)
def test_a_bad_sigrok_file_gets_one_line_and_no_csv(tmp_path, changes, cause):
    assert cause in refusal(write_sigrok(tmp_path / "a.sr", **{"samples": [0, 1, 0]} | changes))


def test_a_zip_bomb_is_refused_before_it_is_unpacked(tmp_path):
    path = write_sigrok(tmp_path / "a.sr", [0] * 100, samplerate="1 GHz")
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 4_200_000_000)
    path.write_bytes(data)
    assert "unpacks to over 4 GB" in refusal(path)


@pytest.mark.parametrize("write", [write_sigrok, write_vcd])
def test_too_many_transitions_are_refused(tmp_path, monkeypatch, write):
    monkeypatch.setattr(recording, "MOST_TRANSITIONS", 100)
    assert "over 100 transitions" in refusal(write(tmp_path / "a", [0, 1] * 51))


def test_a_rate_is_given_only_to_a_recording_without_one(tmp_path):
    assert "leave --samplerate out" in refusal(write_vcd(tmp_path / "a", [0]), "--samplerate", "2k")
    bare = vcd(tmp_path, HEAD.partition("\n")[2] + "#0 0! #1 1! #2")
    assert "no sample rate" in refusal(bare)
    assert times(bare, samplerate_hz=1000) == ([MS], 2 * MS)


def test_what_is_no_recording_is_named(tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.sr")
    assert "not a file" in refusal(tmp_path)
    assert "is empty" in refusal(vcd(tmp_path, ""))
    assert "no rows of numbers" in refusal(vcd(tmp_path, "Dear Sir,\n"))
    with ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("notes", "")
    assert "or a workbook with no 'version'" in refusal(tmp_path / "a.zip")
    with vcd(tmp_path, HEAD).open("ab") as file:
        file.truncate(300_000_000)
    assert "over 200 MB" in refusal(tmp_path / "a.vcd")


def test_a_sigrok_file_cut_anywhere_is_refused(tmp_path):
    path = write_sigrok(tmp_path / "a.sr", quadrature(5, 4))
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(UtachError):
            times(path)


@pytest.mark.parametrize("write", [write_sigrok, write_vcd])
def test_a_damaged_byte_never_gives_a_traceback(tmp_path, write):
    path = write(tmp_path / "a", quadrature(5, 4))
    whole, good, chance, refused = path.read_bytes(), times(path), random.Random(1), 0
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + chance.randbytes(1) + whole[at + 1 :])
        try:
            assert times(path) == good or write is write_vcd  # which has no checksum
        except UtachError as error:
            assert str(error).isprintable()
            refused += 1
    assert refused > len(whole) / 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_vcd_as_sigrok_writes_it_and_windows_saves_it(tmp_path, encoding):
    text = (
        "$date Mi 3. März $end\n$timescale 100 ps $end\n$scope module libsigrok $end\n"
        '$var wire 1 ! Zähler (Y axis) $end\n$var wire 1 " 1 $end\n$upscope $end\n'
        '$enddefinitions $end\n#0 1! 0"\n#50 0! 1"\n#80'
    )
    path = vcd(tmp_path, text.replace("\n", "\r\n"), encoding)
    assert times(path, "Zähler (Y axis)") == ([-1, 5], 8)
    assert times(path, "1") == ([5], 8)


def test_vcd_names_that_repeat_take_their_scope_and_a_bus_gives_its_bits(tmp_path):
    scopes = "".join(
        f"$scope module {scope} $end $var wire 1 {code} A $end $upscope $end\n"
        for scope, code in ("x!", "y?")
    )
    others = "$var wire 2 % bus [7:6] $end $var wire 1 & d [3] $end $enddefinitions $end "
    path = vcd(tmp_path, "$timescale 1ns $end " + scopes + others + "#0 0! b0 ? b10 % #4 b1 ? #9")
    assert refusal(path).endswith("give one of 'x.A', 'y.A', 'bus[6]', 'bus[7]', 'd[3]'\n")
    assert times(path, "y.A") == ([4], 9)


def test_vcd_keywords_and_lines_of_other_programs_are_passed_over(tmp_path):
    head = "META samplerate: 1000\n$timezero\n\t-100\n$end\n$attrbegin misc 07 x 1 $end\n" + HEAD
    changes = "#0\n$dumpvars\n0!\n$end\nA4: -680.0 mV DC\nred: 8.5200 V\n#5 1!\nFRAME-END\n#6\n"
    assert times(vcd(tmp_path, head + changes)) == ([5 * MS], 6 * MS)


@pytest.mark.parametrize(("span", "right", "left"), [("[1:0]", 0, 1), (" [4:5]", 5, 4), ("", 0, 1)])
def test_the_bits_of_a_vcd_bus_are_channels(tmp_path, span, right, left):
    head = HEAD.replace("1 ! A", f"2 ! enc{span}")
    path = vcd(tmp_path, head + "#0 b00 ! #1 b1 ! #2 b11 ! #3 bx ! #4 b10 ! #5 b0 ! #6")
    assert times(path, f"enc[{right}]")[0] == [1 * MS, 4 * MS]
    assert times(path, f"enc[{left}]")[0] == [2 * MS, 5 * MS]


@pytest.mark.parametrize(
    ("name", "data", "advice"),
    [
        ("a.sal", b"PK\x03\x04", "File > Export Data"),
        ("a.logicdata", b"\x7f\x01", "export it as CSV"),
        ("digital_0.bin", b"<SALEAE>\0\0", "export it as CSV"),
        ("a.vcd.gz", b"\x1f\x8b\x08\0\x01\x02", "does not know"),
        ("a.vcd", f"{HEAD}#0 0! @5 1! #6".encode(), "'@5' in line 4"),
    ],
)
def test_a_form_that_is_not_known_is_not_called_damaged(tmp_path, name, data, advice):
    (tmp_path / name).write_bytes(data)
    error = refusal(tmp_path / name)
    assert advice in error and "damaged" not in error


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ("#0 x! #2 1! #3 z! #4 1! #5 0! #6", [-1, 5 * MS]),
        ("#0 0! #2 1! 0! #5 1! #6", [5 * MS]),
        ("#9000000 0! #9000005 1! #9000006", [5 * MS]),
        ("$dumpvars 0! $end #5 1! #6", [5 * MS]),
    ],
)
def test_vcd_counts_only_true_changes_from_its_first_time(tmp_path, changes, expected):
    assert times(vcd(tmp_path, HEAD + changes)) == (expected, 6 * MS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD[:30], "damaged"),
        (HEAD[:42], "no $enddefinitions"),
        (HEAD, "is empty"),
        (HEAD + "#0\n0!\n#100\n1!\n#20", "line 8: time runs backwards"),
        (HEAD + "#0\n0!\n#100\n1", "damaged"),
        (HEAD + "#0\n0!\n#100\n1?\n", "line 7: no signal has the code ?"),
        (HEAD + "#0 0! #5 $comment cut", "middle of an item"),
        (HEAD + "#0 0! #" + "9" * 30 + " 1!", "lasts over 24 hours"),
        (HEAD + "#0 0! #" + "9" * 5000, "does not know"),
        (HEAD + "$comment " + "x" * 2_000_000, "a line of over 1 MB"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_vcd_file_gets_one_line_and_no_csv(tmp_path, text, cause):
    assert cause in refusal(vcd(tmp_path, text))
