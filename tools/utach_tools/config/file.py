"""Reads a configuration file, however its editor saved it."""

import codecs
import re
import sys
import tomllib
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path

from utach_tools.config.keys import by_key
from utach_tools.config.parse import settings_from
from utach_tools.config.scale import Scale
from utach_tools.config.warnings import rated_warnings
from utach_tools.errors import UtachError

_MOST_BYTES = 1 << 20
# tomllib needs time and memory by the square of a key's parts, and recurses into brackets.
_MOST_DEPTH = 8
_LONGEST_WORD = 200
_MOST_TOML_CHARACTERS = 1 << 16  # without the comments
_TEXT_OR_COMMENT = re.compile(
    r"""  "{3} (?:[^\\]|\\.|\\\Z)*? (?:"{3,5}|\Z)  |  '{3} .*? (?:'{3,5}|\Z)
       |  " (?:[^"\\\n]|\\.)* "?  |  ' [^'\n]* '?  |  \# [^\n]*  """,
    re.VERBOSE | re.DOTALL,
)
_MARKED = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),  # first: it begins like UTF-16's
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def load_settings(path: Path, base: Sequence[int] | None = None) -> list[int]:
    """Return the file's settings, laid over `base` or the defaults."""
    stated, values = load_stated(path, base)
    scale = Scale.of(values)
    if scale.rpm_per_hz or scale.rate_per_hz:  # else the default, 50 Hz, surprises nobody
        warn(path, rated_warnings(stated, values))
    return values


def load_stated(
    path: Path, base: Sequence[int] | None = None
) -> tuple[dict[str, object], list[int]]:
    """Return what the file says, by key, and the settings that result."""
    mapping = load_config(path)
    try:
        return by_key(mapping), settings_from(mapping, base)
    except UtachError as error:
        raise UtachError(f"{path}: {error}") from None


def warn(path: Path, warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"utach: warning: {path}: {warning}", file=sys.stderr)


def load_config(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UtachError(f"cannot read {path} ({error.strerror}): name a TOML file") from error
    text = _decode(content)
    if len(content) > _MOST_BYTES or "\0" in text:
        raise UtachError(
            f"{path} is not a short text file (1 MB at most): name a TOML file of settings"
        )
    # Text pasted from a web page or another file brings invisible characters along.
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub("\r\r?\n|\r", "\n", text)).replace("\xa0", " ")
    _check_limits(path, text)
    try:
        mapping = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise UtachError(f"{path}: {_explain(str(error), text)}") from None
    except (ValueError, InvalidOperation):
        raise UtachError(f"{path} has a value too large for any setting: correct it") from None
    if not mapping:  # more likely a failed save than a wish for the defaults
        raise UtachError(f'{path} sets nothing: give it a line at least, such as profile = "f98b"')
    return mapping


def _check_limits(path: Path, text: str) -> None:
    bare = _TEXT_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    depth = 0
    for number, line in enumerate(bare.split("\n"), 1):
        deepest = max(piece.count(".") + 1 for piece in re.split("[=,]", line))
        for bracket in re.findall(r"[][{}]", line):
            depth += 1 if bracket in "[{" else -1
            deepest = max(deepest, depth)
        if deepest > _MOST_DEPTH:
            raise UtachError(
                f"{path}: line {number} is nested too deep: a key may have {_MOST_DEPTH} dotted "
                f"parts, and brackets {_MOST_DEPTH} levels"
            )
        if max(map(len, re.split(r"\W", line))) > _LONGEST_WORD:
            raise UtachError(f"{path}: line {number} has a name or value too large for any setting")
    if len(bare) > _MOST_TOML_CHARACTERS:
        raise UtachError(f"{path} is too long: keys and numbers may take 64 KB in all")


def _decode(content: bytes) -> str:
    for marks, encoding in _MARKED:
        if content.startswith(marks):
            return content.decode(encoding, "replace")
    if 0 in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        # The true code page does not matter: outside comments a stray letter is refused.
        return content.decode("cp1252", "replace")


def _explain(complaint: str, text: str) -> str:
    cause, _, place = complaint.partition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].partition("#")[0].strip()
    return f"line {number}, {line[:60]!r}, is not TOML ({cause}): {_cure(cause, line)}"


def _cure(cause: str, line: str) -> str:
    value = line.partition("=")[2].strip()
    if "overwrite" in cause or "twice" in cause:
        return "give each setting and each [heading] once"
    if re.search("[“”„‘’]", line):
        return 'use straight quotes, "like these"'
    if value.lower() in ("true", "false"):
        return f"write {value.lower()} in lower case"
    if value and not re.search("""["'[{]""", value):
        return f'put the value in quotes, "{value[:40]}"'
    return 'write [heading], name = 12, name = "text" or # comment'
