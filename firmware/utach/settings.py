"""The settings in force, and changes to them that are all or nothing."""

from array import array

from utach import schema
from utach.buffers import copy_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Settings:
    """To change them: begin(), put() each value, commit(). None of these allocates."""

    def __init__(
        self,
        built_in: "Sequence[int]" = schema.DEFAULTS,
        limits: "dict[int, tuple[int, int]] | None" = None,
    ) -> None:
        self.values = array("i", schema.DEFAULTS)
        self.revision = 0  # differs after each change
        self._limits = limits or {}
        self._draft = array("i", schema.DEFAULTS)
        self._valid = True
        self._stated_from = self._stated_to = 0
        if not self.replace(built_in):
            raise ValueError("the built-in settings do not suit this board or release")
        self._built_in = built_in

    def lowest(self, index: int) -> int:
        return self._limits[index][0] if index in self._limits else schema.LOWEST[index]

    def highest(self, index: int) -> int:
        return self._limits[index][1] if index in self._limits else schema.HIGHEST[index]

    def begin(self, stated_from: int = 0, stated_to: int = 0) -> None:
        """Settings in the stated range of indexes never follow a default, put or not."""
        copy_words(self._draft, self.values, schema.COUNT)
        self._valid = True
        self._stated_from = stated_from
        self._stated_to = stated_to

    def put(self, index: int, value: int) -> None:
        if self.lowest(index) <= value <= self.highest(index):
            self._draft[index] = value
        else:
            self._valid = False

    def commit(self) -> bool:
        """Return False, and change nothing, if any value was refused."""
        draft = self._draft
        if not self._valid:
            return False
        if draft == self.values:
            return True
        self._follow_defaults()
        for first, second in schema.DISTINCT:
            if draft[first] == draft[second]:
                return False
        copy_words(self.values, draft, schema.COUNT)
        self.revision = (self.revision + 1) & 0xFFFFFF
        return True

    def replace(self, values: "Sequence[int]") -> bool:
        """Take a whole set. One from an older release is shorter, and leaves the rest as it is."""
        self.begin(0, len(values))
        for index in range(len(values)):
            if values[index] != self.values[index]:
                self.put(index, values[index])
        return self.commit()

    def restore_built_in(self) -> None:
        self.replace(schema.DEFAULTS)  # for those that an older release's built-in set lacks
        self.replace(self._built_in)

    def _follow_defaults(self) -> None:
        """A setting left at its default moves with it. A calibration fits one signal only."""
        old = self.values
        new = self._draft
        new_signal = False
        for index in schema.DEPENDENT:
            stated = new[index] != old[index] or self._stated_from <= index < self._stated_to
            if index == schema.CODE_LOW:
                new_signal = new[schema.ANALOG_SIGNAL] != old[schema.ANALOG_SIGNAL]
            if not stated and (new_signal or old[index] == schema.default_of(index, old)):
                new[index] = schema.default_of(index, new)
