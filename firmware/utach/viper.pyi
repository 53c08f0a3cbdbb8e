"""Names that the viper compiler knows, for the type checker."""

from typing import Any

ptr8: Any
ptr16: Any
ptr32: Any
uint: Any
object: Any  # any Python object; viper accepts no class name in its place
