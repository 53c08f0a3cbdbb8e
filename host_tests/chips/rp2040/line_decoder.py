"""The RS485 transceiver's two inputs, read as the other stations would read them."""

from bisect import bisect_right

from utach_tools.virtual.wiring.rs485 import Rs485


class LineDecoder:
    """A character with a bad start, parity or stop bit is dropped, as a master would drop it."""

    def __init__(self, line: Rs485) -> None:
        self._line = line
        self._high = True
        self._edges_ns: list[int] = []  # of the character under way, from its start bit on

    def set_driver(self, now_ns: int, enabled: bool) -> None:
        self.catch_up(now_ns)
        self._line.unit_drives(now_ns, enabled)

    def set_data(self, now_ns: int, high: bool) -> None:
        self.catch_up(now_ns)
        if high != self._high and (self._edges_ns or not high):
            self._edges_ns.append(now_ns)
        self._high = high

    def catch_up(self, now_ns: int) -> None:
        if not self._edges_ns:
            return
        line_format, start_ns = self._line.format, self._edges_ns[0]
        count = 10 + bool(line_format.parity)
        if now_ns < start_ns + (count - 0.5) * line_format.bit_ns:
            return
        middles_ns = (start_ns + (bit + 0.5) * line_format.bit_ns for bit in range(count))
        start, *bits, stop = (1 - bisect_right(self._edges_ns, at) % 2 for at in middles_ns)
        self._edges_ns.clear()
        parity_holds = not line_format.parity or sum(bits) % 2 == line_format.parity % 2
        if stop and not start and parity_holds:
            value = sum(bit << place for place, bit in enumerate(bits[:8]))
            self._line.unit_sends(start_ns, value, line_format)
