"""The settings in force, and changes to them that are all or nothing."""

from array import array

from utach import schema
from utach.buffers import copy_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Settings:
    """To change them: begin(), put() each value, commit(). None of these allocates.

    A change that takes several requests starts with open_draft() instead of begin().
    """

    def __init__(
        self,
        built_in: "Sequence[int]" = schema.DEFAULTS,
        limits: "dict[int, tuple[int, int]] | None" = None,
    ) -> None:
        self.values = array("i", schema.DEFAULTS)
        self.revision = 0  # differs after each change
        self._limits = limits or {}
        self.draft = array("i", schema.DEFAULTS)
        self.drafting = False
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
        copy_words(self.draft, 0, self.values, 0, schema.COUNT)
        self.drafting = False
        self._valid = True
        self._stated_from = stated_from
        self._stated_to = stated_to

    def open_draft(self) -> None:
        """`drafting` lasts until commit(), or until someone else begins a change."""
        self.begin(0, schema.COUNT)
        self.drafting = True

    def put(self, index: int, value: int) -> None:
        if self.lowest(index) <= value <= self.highest(index):
            self.draft[index] = value
        else:
            self.refuse()

    def refuse(self) -> None:
        self._valid = False

    def commit(self) -> bool:
        """Return False, and change nothing, if any value was refused."""
        draft = self.draft
        self.drafting = False
        if not self._valid:
            return False
        if draft == self.values:
            return True
        self._follow_defaults()
        for first, second in schema.DISTINCT:
            if draft[first] == draft[second]:
                return False
        copy_words(self.values, 0, draft, 0, schema.COUNT)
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
        new = self.draft
        new_signal = False
        for index in schema.DEPENDENT:
            if index == schema.CODE_LOW:
                new_signal = new[schema.ANALOG_SIGNAL] != old[schema.ANALOG_SIGNAL]
            follows = new_signal or old[index] == schema.default_of(index, old)
            if follows and not self._is_stated(index):
                new[index] = schema.default_of(index, new)
        # The keys and the originals' registers know only whole pulses, and mean just those.
        new_pulses = new[schema.PULSES_PER_REV] != old[schema.PULSES_PER_REV]
        if new_pulses and not self._is_stated(schema.PULSES_FRACTION):
            new[schema.PULSES_FRACTION] = 0

    def _is_stated(self, index: int) -> bool:
        in_range = self._stated_from <= index < self._stated_to
        return in_range or self.draft[index] != self.values[index]
