"""A USB host that enumerates the pyboard, and carries its serial port (USB 2.0, chapter 9)."""

import math
import struct
from collections.abc import Generator, Iterator

from host_tests.chips.console import Console
from host_tests.chips.stm32.emulated.otg import PACKET_BYTES, Otg

_PACKET_NS, _FRAME_NS, _SETTLE_NS = 60_000, 1_000_000, 10_000_000
_OPENING_FRAMES = 12  # MicroPython counts 9 after DTR, and otherwise ignores them
_SET_ADDRESS, _GET_DESCRIPTOR, _SET_CONFIGURATION = (0, 5), (0x80, 6), (0, 9)
_SET_CONTROL_LINE_STATE, _DTR_AND_RTS = (0x21, 0x22), 3
_CONFIGURATION, _INTERFACE, _ENDPOINT = 2, 4, 5
_CDC_CONTROL, _MASS_STORAGE, _CDC_DATA = 2, 8, 10


class UsbHost:
    """Its scripts yield how long to wait. For ever means until the device or the user acts."""

    def __init__(self, device: Otg, console: Console) -> None:
        self.due_ns = math.inf
        self.sees_drive = False
        self._device, self._console = device, console
        self._script: Iterator[float] | None = None

    def look_again(self, now_ns: int) -> None:
        if self.due_ns == math.inf:
            self.due_ns = now_ns + _PACKET_NS

    def act(self, now_ns: int) -> None:
        if self._console.plugged and self._device.attached:
            self._script = self._script or self._serve()
            self.due_ns = now_ns + next(self._script)
            return
        if self._script:
            self._device.lose_bus()
        self._script, self.due_ns, self.sees_drive = None, math.inf, False

    def _serve(self) -> Iterator[float]:
        device, console = self._device, self._console
        yield _SETTLE_NS
        device.reset_bus()
        yield _SETTLE_NS
        yield from self._request(_SET_ADDRESS, 1)
        descriptors = yield from self._request(_GET_DESCRIPTOR, _CONFIGURATION << 8, length=255)
        interfaces = _interfaces(descriptors)
        yield from self._request(_SET_CONFIGURATION, 1)
        self.sees_drive = _MASS_STORAGE in interfaces
        control, _ = interfaces[_CDC_CONTROL]
        to_board, from_board = (address & 15 for address in sorted(interfaces[_CDC_DATA][1]))
        opened = False
        while True:
            if opened != console.opened:
                opened = console.opened
                yield from self._request(_SET_CONTROL_LINE_STATE, _DTR_AND_RTS * opened, control)
                for _ in range(_OPENING_FRAMES * opened):
                    device.start_frame()
                    yield _FRAME_NS
            packet = bytes(console.unsent[:PACKET_BYTES])
            if given := bool(opened and packet and device.give(to_board, packet)):
                del console.unsent[: len(packet)]
            taken = device.take(from_board) if opened and console.reading else None
            console.output += taken or b""
            yield _PACKET_NS if given or taken is not None else math.inf

    def _request(
        self, request: tuple[int, int], value: int, index: int = 0, length: int = 0
    ) -> Generator[float, None, bytes]:
        """One without data ends with an empty packet from the device, so both kinds read."""
        self._device.setup(struct.pack("<2B3H", *request, value, index, length))
        reply = b""
        while True:
            yield _PACKET_NS
            while (packet := self._device.take(0)) is None:
                yield math.inf
            reply += packet
            if len(packet) < PACKET_BYTES:
                break
        while length and not self._device.give(0, b""):
            yield _PACKET_NS
        yield _FRAME_NS
        return reply


def _interfaces(descriptors: bytes) -> dict[int, tuple[int, list[int]]]:
    """Return the number and the endpoints' addresses of each interface, by its class."""
    found: dict[int, tuple[int, list[int]]] = {}
    endpoints: list[int] = []
    while descriptors:
        if descriptors[1] == _INTERFACE:
            endpoints = []
            found[descriptors[5]] = descriptors[2], endpoints
        elif descriptors[1] == _ENDPOINT:
            endpoints.append(descriptors[2])
        descriptors = descriptors[descriptors[0] :]
    return found
