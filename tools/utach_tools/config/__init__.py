"""Settings as people write them, to and from the whole numbers of the firmware's table."""
