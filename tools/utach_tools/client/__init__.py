"""The commands that talk to a unit over its bus, through the native registers."""
