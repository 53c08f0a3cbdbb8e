"""The PC side of utach. The `utach` command is public; these modules are private."""

from utach_tools import micropython_names

micropython_names.install()
