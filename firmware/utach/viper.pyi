"""Names that the viper compiler knows, for the type checker."""

from typing import Any

ptr8: Any
ptr16: Any
ptr32: Any
uint: Any
object: Any  # any Python object, or none: viper accepts neither a class name nor None here
