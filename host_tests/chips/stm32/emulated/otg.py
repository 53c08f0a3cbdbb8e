"""The OTG_FS core as a USB device (sections 34.16 and 34.17), packet by packet."""

from collections import defaultdict, deque

ADDRESS, SIZE, IRQ = 0x5000_0000, 0x4_0000, 67
PACKET_BYTES = 64
_GOTGINT, _GAHBCFG, _GRSTCTL, _GINTSTS, _GINTMSK, _GRXSTSP = 0x04, 0x08, 0x10, 0x14, 0x18, 0x20
_DIEPTXF0, _GCCFG, _DIEPTXF, _DCTL, _DSTS = 0x28, 0x38, 0x100, 0x804, 0x808
_DIEPMSK, _DOEPMSK, _DAINT, _DAINTMSK, _DIEPEMPMSK = 0x810, 0x814, 0x818, 0x81C, 0x834
_IN, _OUT, _ENDPOINT_BYTES, _FIFO = 0x900, 0xB00, 0x20, 0x1000
_CTL, _INT, _TSIZ, _TXFSTS = 0, 8, 0x10, 0x18  # among an endpoint's registers
_ENDPOINTS = range(4)

_OTGINT, _SOF, _RXFLVL, _USBSUSP, _USBRST, _ENUMDNE = (1 << n for n in (2, 3, 4, 11, 12, 13))
_IEPINT, _OEPINT = 1 << 18, 1 << 19
_SEDET, _PWRDWN, _SDIS, _SUSPSTS, _FULL_SPEED = 4, 1 << 16, 2, 1, 6
_AHBIDL, _TXFFLSH, _RXFFLSH, _ALL_FIFOS = 1 << 31, 0x20, 0x10, 0x10
_EPENA, _EPDIS, _WRITE_ONLY = 1 << 31, 1 << 30, 0xF << 26
_XFRC, _STUP, _TXFE = 1, 8, 0x80
_XFRSIZ, _ONE_PACKET = 0x7FFFF, 1 << 19
_OUT_DATA, _OUT_DONE, _SETUP_DONE, _SETUP_DATA = 2, 3, 4, 6  # PKTSTS


class Otg:
    def __init__(self) -> None:
        self._values: dict[int, int] = defaultdict(int)
        self._received: deque[tuple[int, int, bytes]] = deque()  # PKTSTS, endpoint, data
        self._popped = b""
        self._to_send = [bytearray() for _ in _ENDPOINTS]

    @property
    def attached(self) -> bool:
        """Whether it pulls D+ up."""
        return bool(self._values[_GCCFG] & _PWRDWN) and not self._values[_DCTL] & _SDIS

    @property
    def interrupting(self) -> bool:
        return bool(self._values[_GAHBCFG] & 1 and self._status() & self._values[_GINTMSK])

    def read(self, offset: int) -> int:
        if offset >= _FIFO:
            word, self._popped = self._popped[:4], self._popped[4:]
            return int.from_bytes(word, "little")
        if offset == _GINTSTS:
            return self._status()
        if offset == _GRXSTSP:
            return self._pop()
        if offset == _DAINT:
            return self._endpoint_interrupts()
        if offset == _GRSTCTL:
            return _AHBIDL
        if offset == _DSTS:
            return self._values[_DSTS] | _FULL_SPEED
        endpoint, register = divmod(offset - _IN, _ENDPOINT_BYTES)
        if endpoint in _ENDPOINTS and register == _INT:
            return self._in_events(endpoint)
        if endpoint in _ENDPOINTS and register == _TXFSTS:
            return self._fifo_words(endpoint) - len(self._to_send[endpoint]) // 4
        return self._values[offset]

    def write(self, offset: int, value: int) -> None:
        values = self._values
        register = offset % _ENDPOINT_BYTES if _IN <= offset < _OUT + 0x200 else None
        if offset >= _FIFO:
            self._to_send[offset // _FIFO - 1] += value.to_bytes(4, "little")
        elif offset in (_GINTSTS, _GOTGINT) or register == _INT:
            values[offset] &= ~value
        elif register == _CTL:
            enabled = 0 if value & _EPDIS else (value | values[offset]) & _EPENA
            values[offset] = value & ~(_EPENA | _EPDIS | _WRITE_ONLY) | enabled
        elif offset == _GRSTCTL:
            for endpoint in _ENDPOINTS:
                if value & _TXFFLSH and value >> 6 & 31 in (endpoint, _ALL_FIFOS):
                    self._to_send[endpoint].clear()
            if value & _RXFFLSH:
                self._received.clear()
        else:
            values[offset] = value

    def reset_bus(self) -> None:
        self._values[_DSTS] = 0
        self._values[_GINTSTS] |= _USBRST | _ENUMDNE

    def lose_bus(self) -> None:
        self._values[_DSTS] = _SUSPSTS
        self._values[_GINTSTS] |= _USBSUSP
        self._values[_GOTGINT] |= _SEDET

    def start_frame(self) -> None:
        self._values[_GINTSTS] |= _SOF

    def setup(self, request: bytes) -> None:
        self._received += [(_SETUP_DATA, 0, request), (_SETUP_DONE, 0, b"")]

    def give(self, endpoint: int, packet: bytes) -> bool:
        """Return whether it takes the packet. MicroPython asks for one at a time."""
        control = _OUT + _ENDPOINT_BYTES * endpoint
        if not self._values[control] & _EPENA:
            return False
        self._values[control] &= ~_EPENA
        self._received += [(_OUT_DATA, endpoint, packet), (_OUT_DONE, endpoint, b"")]
        return True

    def take(self, endpoint: int) -> bytes | None:
        """Return its next packet, or None for a NAK."""
        values, base, fifo = self._values, _IN + _ENDPOINT_BYTES * endpoint, self._to_send[endpoint]
        size = min(values[base + _TSIZ] & _XFRSIZ, PACKET_BYTES)
        if not values[base] & _EPENA or len(fifo) < size:
            return None
        packet = bytes(fifo[:size])
        del fifo[: size + 3 & ~3]
        values[base + _TSIZ] -= _ONE_PACKET + size
        if values[base + _TSIZ] < _ONE_PACKET:
            values[base] &= ~_EPENA
            values[base + _INT] |= _XFRC
        return packet

    def _pop(self) -> int:
        kind, endpoint, self._popped = self._received.popleft()
        event = {_OUT_DONE: _XFRC, _SETUP_DONE: _STUP}.get(kind, 0)
        self._values[_OUT + _ENDPOINT_BYTES * endpoint + _INT] |= event
        return kind << 17 | len(self._popped) << 4 | endpoint

    def _fifo_words(self, endpoint: int) -> int:
        return self._values[_DIEPTXF + 4 * endpoint if endpoint else _DIEPTXF0] >> 16

    def _in_events(self, endpoint: int) -> int:
        half_empty = len(self._to_send[endpoint]) <= 2 * self._fifo_words(endpoint)
        return self._values[_IN + _ENDPOINT_BYTES * endpoint + _INT] | _TXFE * half_empty

    def _endpoint_interrupts(self) -> int:
        values, bits = self._values, 0
        for n in _ENDPOINTS:
            wants_data = values[_DIEPEMPMSK] >> n & 1 and self._in_events(n) & _TXFE
            if wants_data or values[_IN + _ENDPOINT_BYTES * n + _INT] & values[_DIEPMSK]:
                bits |= 1 << n
            if values[_OUT + _ENDPOINT_BYTES * n + _INT] & values[_DOEPMSK]:
                bits |= 1 << 16 + n
        return bits

    def _status(self) -> int:
        endpoints = self._endpoint_interrupts() & self._values[_DAINTMSK]
        return (
            self._values[_GINTSTS]
            | _OTGINT * bool(self._values[_GOTGINT])
            | _RXFLVL * bool(self._received)
            | _IEPINT * bool(endpoints & 0xFFFF)
            | _OEPINT * bool(endpoints >> 16)
        )
