"""The recorder's registers, as offsets from the start of its page. They are public."""

from micropython import const

# Each value before TRIP_EVENT takes two registers.
NEWEST_NUMBER = const(0x00)  # of the newest event
THIS_RUN = const(0x02)
NOW_S = const(0x04)
NOW_MS = const(0x06)
TRACE_STATE = const(0x08)
TRACE_READY = const(0x0A)  # points
TRACE_LENGTH = const(0x0C)
TRACE_STEP_US = const(0x0E)
TRACE_FIRST_US = const(0x10)  # the first point's time, counted from the trip
TRACE_RATED = const(0x12)  # millihertz, or minus milliamperes
TRIP_STATE = const(0x14)
TRIP_PEAK = const(0x16)
TRIP_TO_PEAK_MS = const(0x18)
TRIP_ACCELERATION = const(0x1A)
TRIP_FAULTS = const(0x1C)
KEPT_LATCHES = const(0x1E)

# Events: copies that no newer event pushes out, then a ring.
TRIP_EVENT = const(0x20)  # the first-out
TRACE_EVENT = const(0x28)
FIRST_CLOSINGS = const(0x30)  # of J1 to J7, in the last trip
RING = const(0x80)
RING_EVENTS = const(64)
EVENT_SIZE = const(8)
RING_END = const(RING + RING_EVENTS * EVENT_SIZE)

POINTS = const(0x400)  # two registers each, in millionths of the rated value
PAGE_SIZE = const(0xC00)

# The registers of an event. It begins with its seconds, which like the speed take two.
EVENT_SPEED = const(2)
EVENT_MS = const(4)
EVENT_RUN = const(5)
EVENT_NUMBER = const(6)
EVENT_WHAT = const(7)  # the kind in the high byte, and its subject in the low one

# Kinds of event. 0 is an empty place.
RELAY_CLOSED = const(1)  # the subject is the relay, from 1
RELAY_OPENED = const(2)
FAULT_CAME = const(3)  # the fault's bit
FAULT_WENT = const(4)
STARTED = const(5)  # the reset cause
SETTING_CHANGED = const(6)  # the setting's index
SETTINGS_CHANGED = const(7)  # how many
EVENTS_CLEARED = const(8)
TRIP_DAMAGED = const(9)  # a stored copy of the last trip and the latches was unusable
IN_AMPERES = const(0x80)  # added to the kind, if the speed is a current

# States of the trace.
TRACE_OFF = const(0)
TRACE_WAITING = const(1)
TRACE_FILLING = const(2)
TRACE_COMPLETE = const(3)

# States of the last trip.
TRIP_OVER = const(0)
TRIP_UNDER_WAY = const(1)
TRIP_HELD = const(2)  # the speed has fallen, but a new closing would still be part of it
