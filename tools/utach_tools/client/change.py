"""Carries out a change of settings, and follows the unit if that moves it on the bus."""

import time
from contextlib import suppress

from utach import schema, status
from utach.modbus import native
from utach_tools.client.ending import ending_on_signals
from utach_tools.client.live import FAULTS, read_live
from utach_tools.client.master import (
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    LOCK_CURE,
    PROMPT_S,
    Master,
    NoAnswer,
    Refusal,
)
from utach_tools.client.plan import differences, plan_writes
from utach_tools.client.registers import read_settings, write_settings
from utach_tools.client.station import Station
from utach_tools.errors import UtachError

_STORED_WITHIN_S = 10
_LOOK_EVERY_S = 0.05
_CURES = {
    FAULTS[status.FAULT_STORE_NEWER]: "upgrade it by utach flash, or run utach config reset",
    FAULTS[status.FAULT_CANNOT_STORE]: "check its EEPROM, or make room on its file system",
}


def change(master: Master, old: list[int], new: list[int]) -> None:
    """Return once the unit has exactly `new`, and has stored it."""
    if new != old:
        if old[schema.WRITE_LOCK]:
            raise UtachError(f"the unit is locked, so nothing was changed: {LOCK_CURE}")
        unlocked = list(new)
        unlocked[schema.WRITE_LOCK] = 0
        moves = Station.of(new) != Station.of(old)
        destination = Station.of(new) if moves else master.station
        if moves:
            _check_vacant(master, destination)
        with ending_on_signals():  # Ctrl-C must not leave half of a change
            _write(master, old, unlocked, destination)
        _verify(master, unlocked)
        if new != unlocked:
            _lock(master, new)
    wait_until_stored(master)


def wait_until_stored(master: Master) -> None:
    deadline_s = time.monotonic() + _STORED_WITHIN_S
    while not (live := read_live(master)).settings_stored:
        reasons = [f"{fault}): {_CURES[fault]}" for fault in live.faults if fault in _CURES]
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
    writes = plan_writes(old, new)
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
    master.move_to(destination)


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


def _explain(error: UtachError, old: list[int], new: list[int], span: range) -> str:
    if not (isinstance(error, Refusal) and error.code == ILLEGAL_VALUE):
        return str(error)
    keys = ", ".join(schema.key_of(index) for index in differences(old, new) if index in span)
    return f"{error} value for {keys}"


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
            f"{schema.key_of(wrong[0])} reads back with another value: "
            "see that no one else is changing settings, and repeat this command"
        )


def _lock(master: Master, new: list[int]) -> None:
    try:
        write_settings(master, new, range(schema.WRITE_LOCK, schema.WRITE_LOCK + 1))
    except Refusal as refusal:
        if refusal.code != ILLEGAL_FUNCTION:  # else a first attempt has locked it
            raise
    _verify(master, new)
