"""Reads a configuration file, however its editor saved it."""

import codecs
import re
import tomllib
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path

from utach_tools.config.parse import settings_from
from utach_tools.errors import UtachError

_MOST_BYTES = 1 << 20
_MARKED = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),  # first: it begins like UTF-16's
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def load_settings(path: Path, base: Sequence[int] | None = None) -> list[int]:
    """Return the file's settings, laid over `base` or the defaults."""
    mapping = load_config(path)
    try:
        return settings_from(mapping, base)
    except UtachError as error:
        raise UtachError(f"{path}: {error}") from None


def load_config(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UtachError(f"cannot read {path} ({error.strerror}): name a TOML file") from error
    text = _decode(content)
    if len(content) > _MOST_BYTES or "\0" in text:
        raise UtachError(f"{path} is not a short text file: name a TOML file of settings")
    # Text pasted from a web page or another file brings invisible characters along.
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub("\r+\n|\r", "\n", text)).replace("\xa0", " ")
    try:
        mapping = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise UtachError(f"{path}: {_explain(str(error), text)}") from None
    except (ValueError, InvalidOperation, RecursionError):
        raise UtachError(f"{path} has a value too large for any setting: correct it") from None
    if not mapping:  # more likely a failed save than a wish for the defaults
        raise UtachError(f'{path} sets nothing: give it a line at least, such as profile = "f98b"')
    return mapping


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
