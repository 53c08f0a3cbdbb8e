"""A model of a board's files, which can be unplugged at any step. Stands in for Device."""

import hashlib
import uuid

from utach import schema
from utach_tools.errors import UtachError
from utach_tools.flashing.device import BoardError


class ModelBoard:
    """It is the Report too, and keeps what was said in `lines`."""

    def __init__(self, stored, steps=1000):
        self.stored = dict(stored)
        self.folders = {name[:at] for name in stored for at, c in enumerate(name) if c == "/"}
        self.steps = steps
        self._id = uuid.uuid4().bytes
        self.room_bytes = 1 << 20
        self.implementation = [(1, 25, 0, ""), "Raspberry Pi Pico with RP2040", 0x1306]
        self.modules = {}
        self.records = [None, None]
        self.in_force = list(schema.DEFAULTS)
        self.faults = 0
        self.start_error = None
        self.answer = None
        self.lines = []
        self.say = self.lines.append
        self.run = self.send = self.progress = lambda *arguments: None

    def ask(self, question, choices):
        return self.answer

    def unique_id(self):
        return self._id

    def step(self):
        self.steps -= 1
        if self.steps < 0:
            raise OSError("unplugged")

    soft_reset = sync = step

    def value_of(self, expression):
        if "implementation" in expression:
            return self.implementation
        names = {
            "upper_case_names": self.modules.get,
            "with_hardware": lambda job: job(),
            "stored_records": lambda: self.records,
            "erase_settings": self._erase_settings,
            "try_start": self._try_start,
        }
        return eval(expression, names)

    def _erase_settings(self):
        self.records = [None, None]
        return True

    def _try_start(self):
        if self.start_error:
            raise BoardError(f"the board reports {self.start_error}")
        return self.in_force, self.faults

    def files(self, folder=""):
        names = [*self.stored, *self.folders]
        return {name: name in self.folders for name in names if name.rpartition("/")[0] == folder}

    def read(self, path):
        return self.stored[path]

    def sha256(self, path):
        return hashlib.sha256(self.stored[path]).digest()

    def write(self, path, content, written):
        self.step()
        self.stored[path] = b""
        self.step()
        if sum(map(len, self.stored.values())) + len(content) > self.room_bytes:
            raise UtachError("the board's file system is full")
        self.stored[path] = content

    def make_folder(self, path):
        self.step()
        assert path not in self.folders
        self.folders.add(path)

    def remove(self, path, is_folder=False):
        self.step()
        assert not self.files(path)
        self.folders.remove(path) if is_folder else self.stored.pop(path)

    def rename(self, path, new_path):
        self.step()
        assert new_path.rpartition("/")[0] in {"", *self.folders}
        self.stored[new_path] = self.stored.pop(path)
