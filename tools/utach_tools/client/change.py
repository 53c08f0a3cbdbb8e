"""Carries out a change of settings, and follows the unit if that moves it on the bus."""

import time
from contextlib import suppress

from utach import schema, status
from utach.modbus import native
from utach_tools.client.ending import ending_on_signals
from utach_tools.client.faults import FAULTS, advice_on
from utach_tools.client.live import is_0_1, read_live
from utach_tools.client.master import (
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    LOCK_CURE,
    PROMPT_S,
    Master,
    NoAnswer,
    Refusal,
)
from utach_tools.client.plan import (
    changes_measuring,
    differences,
    draft_writes,
    one_write,
    writes_without_draft,
)
from utach_tools.client.registers import read_settings, write_settings
from utach_tools.client.station import Station
from utach_tools.config.keys import KEY_OF
from utach_tools.errors import UtachError

_STORED_WITHIN_S = 10
_LOOK_EVERY_S = 0.05
_NO_CURRENT_PERCENT = 1  # a current input never reads exactly 0
_DRAFT_ENDED = "the unit restarted, or someone else changed a setting: repeat this command"
_STORE_FAULTS = (status.FAULT_STORE_NEWER, status.FAULT_CANNOT_STORE, status.FAULT_STORE_UNREADABLE)


def change(master: Master, old: list[int], new: list[int]) -> None:
    """Return once the unit has exactly `new`, and has stored it."""
    if new != old:
        unlocked = list(new)
        destination = master.station
        if not master.over_usb:  # where there is no lock, and only one address
            if old[schema.WRITE_LOCK]:
                raise UtachError(f"the unit is locked, so nothing was changed: {LOCK_CURE}")
            unlocked[schema.WRITE_LOCK] = 0
            if Station.of(new) != Station.of(old):
                destination = Station.of(new)
                _check_vacant(master, destination)
        if unlocked != old:
            with ending_on_signals():  # Ctrl-C must not leave half of a change
                _write(master, old, unlocked, destination)
            _verify(master, unlocked)
        if new != unlocked:
            _lock(master, new)
    wait_until_stored(master)


def wait_until_stored(master: Master) -> None:
    deadline_s = time.monotonic() + _STORED_WITHIN_S
    while not (live := read_live(master)).settings_stored:
        names = (FAULTS[fault] for fault in _STORE_FAULTS)
        reasons = [f"{name}): {advice_on(name)}" for name in names if name in live.faults]
        if time.monotonic() > deadline_s:
            reasons.append("they keep changing): stop the other master that writes them")
        if reasons:
            raise UtachError(
                f"the settings are in force, but a restart will lose them ({reasons[0]}"
            )
        time.sleep(_LOOK_EVERY_S)


def _check_vacant(master: Master, destination: Station) -> None:
    """This also shows, before anything is written, that the adapter can do the new format."""
    origin = master.station
    master.move_to(destination)
    try:
        if destination.address == origin.address:
            master.listen()
            return
        with suppress(Refusal):
            master.read(native.BASE, 1, [min(PROMPT_S, master.timeout_s)])
    except NoAnswer:
        return
    finally:
        master.move_to(origin)
    raise UtachError(f"another device answers at {destination}: choose a free address")


def _write(master: Master, old: list[int], new: list[int], destination: Station) -> None:
    """The relays must never act on a mix, such as new setpoints with the old rated speed."""
    if span := one_write(old, new):
        _write_directly(master, old, new, [span], destination)
    elif not is_0_1(master):
        _write_by_draft(master, old, new, destination)
    elif changes_measuring(old, new) and _has_signal(master):
        raise UtachError(
            "nothing was changed: release 0.1.0 takes this change in two steps, and a relay "
            "could move between them. Stop the machine first, or upgrade the unit by utach flash"
        )
    else:
        _write_directly(master, old, new, writes_without_draft(old, new), destination)
    master.move_to(destination)


def _has_signal(master: Master) -> bool:
    live = read_live(master)
    return bool(live.frequency_hz) or abs(live.percent) >= _NO_CURRENT_PERCENT


def _write_by_draft(master: Master, old: list[int], new: list[int], destination: Station) -> None:
    origin = master.station
    try:
        master.write(native.COMMAND, [native.OPEN_DRAFT])
        for span in draft_writes(old, new):
            write_settings(master, new, span, native.DRAFT)
    except UtachError as error:
        cause = _DRAFT_ENDED if _is_bad_value(error) else str(error)
        raise UtachError(f"nothing was changed; {cause}") from None
    try:
        master.write(native.COMMAND, [native.APPLY_DRAFT])
    except UtachError as error:
        if _has(master, destination, new):
            return  # only the reply was lost, and the repeated command found no draft
        if _has(master, origin, old):
            cause = _explain(error, old, new, range(schema.COUNT))
            raise UtachError(f"nothing was changed; {cause}") from None
        raise UtachError(
            f"the unit has all of the change or none, so check with utach config show; {error}"
        ) from None


def _write_directly(
    master: Master, old: list[int], new: list[int], writes: list[range], destination: Station
) -> None:
    origin = master.station
    for number, span in enumerate(writes):
        try:
            write_settings(master, new, span)
        except UtachError as error:
            is_last = span == writes[-1]
            if isinstance(error, NoAnswer) and is_last and _has(master, destination, new):
                return  # only the reply was lost
            master.move_to(origin)
            # A refused write changed nothing, but an unanswered one may have.
            _undo(master, old, writes[: number + (not isinstance(error, Refusal))], error)
            raise UtachError(f"nothing was changed; {_explain(error, old, new, span)}") from None


def _has(master: Master, station: Station, values: list[int]) -> bool:
    master.move_to(station)
    try:
        return read_settings(master) == values
    except UtachError:
        return False


def _undo(master: Master, old: list[int], writes: list[range], cause: UtachError) -> None:
    try:
        for span in writes:
            write_settings(master, old, span)
    except UtachError:
        raise UtachError(
            f"the unit may have only part of the change, so repeat this command; {cause}"
        ) from None


def _is_bad_value(error: UtachError) -> bool:
    return isinstance(error, Refusal) and error.code == ILLEGAL_VALUE


def _explain(error: UtachError, old: list[int], new: list[int], span: range) -> str:
    if not _is_bad_value(error):
        return str(error)
    keys = dict.fromkeys(KEY_OF[index] for index in differences(old, new) if index in span)
    return f"{error} value for {', '.join(keys)}"


def _verify(master: Master, expected: list[int]) -> None:
    try:
        wrong = differences(read_settings(master), expected)
    except NoAnswer:
        raise UtachError(
            f"the unit took the change, but does not answer at {master.station}: "
            "set any gateway or converter to that, and check with utach config show"
        ) from None
    if wrong:
        raise UtachError(
            f"{KEY_OF[wrong[0]]} reads back with another value: "
            "see that no one else is changing settings, and repeat this command"
        )


def _lock(master: Master, new: list[int]) -> None:
    try:
        write_settings(master, new, range(schema.WRITE_LOCK, schema.WRITE_LOCK + 1))
    except Refusal as refusal:
        if refusal.code != ILLEGAL_FUNCTION:  # else a first attempt has locked it
            raise
    _verify(master, new)
