"""The RS485 port as RTU over TCP, on loopback only."""

import os
import socket
from contextlib import suppress
from weakref import WeakSet

from utach_tools.errors import UtachError
from utach_tools.sim.port import Outbox

_HOST = "127.0.0.1"


class Listener:
    """No method ever waits. `option` is the one that gave the port's number."""

    def __init__(self, number: int, option: str) -> None:
        try:
            self._socket = socket.create_server((_HOST, number))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise UtachError(
                f"cannot listen on TCP port {number}: {cause}; give {option} another, or 0 for any"
            ) from None
        self._socket.setblocking(False)
        self._accepted: WeakSet[socket.socket] = WeakSet()
        self.address = f"{_HOST}:{self._socket.getsockname()[1]}"

    def accept(self) -> socket.socket | None:
        with suppress(OSError):
            client, _ = self._socket.accept()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._accepted.add(client)
            return client
        return None

    def close(self) -> None:
        for each in (*self._accepted, self._socket):
            each.close()


class TcpPort:
    """Of several clients, the unit is heard by the one that last spoke or connected."""

    def __init__(self, number: int) -> None:
        self._listener = Listener(number, "--tcp")
        self._clients: dict[socket.socket, Outbox] = {}  # the one that hears is the last
        self.name = f"socket://{self._listener.address}"

    def receive(self, most_bytes: int) -> bytes:
        if client := self._listener.accept():
            self._clients[client] = Outbox(client.send)
        for client, outbox in list(self._clients.items()):
            outbox.flush()
            try:
                data = client.recv(most_bytes)
            except BlockingIOError:
                continue
            except OSError:
                data = b""
            del self._clients[client]
            if data:
                self._clients[client] = outbox
                return data
            client.close()
        return b""

    def send(self, frame: bytes) -> None:
        if self._clients:
            next(reversed(self._clients.values())).send(frame)

    def baud(self) -> None:
        return None

    def close(self) -> None:
        self._listener.close()
