"""The F98's stream, from the master's side."""

import time
from collections.abc import Iterator

from utach import schema
from utach.modbus import profiles
from utach_tools.client.framing import STREAM_FRAME_BYTES, crc_holds, stream_head
from utach_tools.client.line import is_modbus_tcp
from utach_tools.client.master import LOCK_CURE, Master
from utach_tools.client.polling import RETRY_S
from utach_tools.client.registers import profile_name
from utach_tools.errors import OutOfReach, UtachError

START, STOP = 1, 0  # the high byte, 0, asks for the frequency

_STOP_WITHIN_S = 8
_REGISTERS = {
    profile: first
    for profile, row in enumerate(profiles.MAPS)
    for first, _, content in row[-1]
    if content == profiles.STREAM
}


def stream_register(master: Master, values: list[int]) -> int:
    """Return the register that switches the stream of a unit with these settings."""
    if is_modbus_tcp(master.line.name):
        raise UtachError("Modbus TCP cannot carry the stream: leave --stream out")
    if values[schema.PROFILE] not in _REGISTERS:
        able = " and ".join(schema.PROFILES[profile].decode() for profile in _REGISTERS)
        raise UtachError(
            f"profile {profile_name(values)} has no stream (only {able} have): leave --stream out"
        )
    if values[schema.WRITE_LOCK] and not master.over_usb:
        raise UtachError(f"a locked unit does not stream: leave --stream out, or {LOCK_CURE}")
    return _REGISTERS[values[schema.PROFILE]]


def stop_stream(master: Master, register: int) -> None:
    """Repeat the request until it is acknowledged, or the unit is plainly out of reach."""
    deadline_s = time.monotonic() + _STOP_WITHIN_S
    while time.monotonic() < deadline_s:
        try:
            return master.write(register, [STOP])
        except OutOfReach:
            time.sleep(RETRY_S)
    raise UtachError(
        f"the unit at {master.place} is out of reach, and may still be streaming: "
        "reconnect it and run utach log --stream again, or switch it off and on"
    )


class Decoder:
    """Keeps less than one frame between calls."""

    def __init__(self, address: int) -> None:
        self._head = stream_head(address)
        self._rest = b""

    def feed(self, data: bytes) -> Iterator[float | None]:
        """Yield each frame's frequency, and None for each byte that is part of no good frame."""
        data = self._rest + data
        at = 0
        while len(data) - at >= STREAM_FRAME_BYTES:
            frame = data[at : at + STREAM_FRAME_BYTES]
            if frame.startswith(self._head) and crc_holds(frame):
                yield int.from_bytes(frame[5:8]) / 10 ** frame[4]
                at += STREAM_FRAME_BYTES
            else:
                yield None
                at += 1
        self._rest = data[at:]
