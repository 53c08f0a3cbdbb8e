"""The parts of `utach sim` in this process, with a wall clock that the test moves."""

from collections import deque

from utach_tools.config.parse import settings_from
from utach_tools.sim.picture import UnusedPort
from utach_tools.sim.runner import Runner
from utach_tools.sim.session import Signal, make_machine
from utach_tools.virtual.board import SimulatedBoard


class ScriptedPort(UnusedPort):
    def __init__(self):
        self.incoming = deque()  # one item for each read
        self.sent = []

    def receive(self, most_bytes):
        return self.incoming.popleft() if self.incoming else b""

    def send(self, frame):
        self.sent.append(frame)


class SimBench:
    def __init__(self, settings=None, open_port=lambda board: ScriptedPort(), **signal):
        self.wall_ns = 0
        self.board = SimulatedBoard(settings_from(settings or {}))
        self.machine = make_machine(self.board, Signal(**signal))
        self.port = open_port(self.board)
        self.runner = Runner(self.board, self.machine, self.port, lambda: self.wall_ns)
        self.runner.tick()

    def wait(self, seconds, tick_s=0.002):
        for _ in range(round(seconds / tick_s)):
            self.wall_ns += round(tick_s * 1e9)
            self.runner.tick()
