"""`utach sim` as a separate process, as a user starts it."""

import subprocess
import sys
import threading
from contextlib import contextmanager

UTACH = [sys.executable, "-c", "from utach_tools.cli import main; main()"]


class SimProcess:
    """`port` is the name to open. `lines` grows with all that is printed after it."""

    def __init__(self, *arguments):
        self.process = subprocess.Popen(
            [*UTACH, "sim", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.port = self.process.stdout.readline().strip()
        assert self.port, self.process.communicate()[1]
        self.lines = []
        self.errors = ""
        self._printed = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            with self._printed:
                self.lines.append(line.rstrip("\n"))
                self._printed.notify_all()

    def wait_for(self, text, seconds=20):
        """Wait for a line with this text. The first with "display" comes after 0.2 s of running."""
        with self._printed:
            seen = self._printed.wait_for(lambda: any(text in s for s in self.lines), seconds)
        assert seen, f"no {text!r} in {self.lines}"

    def wait(self, seconds=20):
        """Return the exit status, once it has ended by itself."""
        try:
            self.process.wait(seconds)
        finally:
            self.process.kill()
        self._reader.join()
        if not self.process.stderr.closed:
            with self.process:
                self.errors = self.process.stderr.read()
        return self.process.returncode

    def stop(self):
        self.process.terminate()
        return self.wait()


@contextmanager
def running_sim(*arguments):
    """Yield a SimProcess whose unit has had time to measure, and see that it ends cleanly."""
    sim = SimProcess(*arguments)
    try:
        sim.wait_for("display")
        yield sim
    finally:
        status = sim.stop()
    assert status == 0, sim.errors
