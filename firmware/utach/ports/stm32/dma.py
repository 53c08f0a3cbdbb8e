"""The DMA streams (section 10.5). Those of DMA1 are 0 to 7 here, and those of DMA2 8 to 15."""

import micropython
import stm
import uctypes
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr32

# Bits of a stream's control register.
DMA_OUT = const(0x40)
DMA_CIRCULAR = const(0x100)
DMA_STEP = const(0x400)  # through memory
DMA_16_BITS = const(0x2800)
DMA_CHANNEL = const(1 << 25)  # times the channel's number
DMA_ENABLE = const(1)
DMA_HELD = const(DMA_ENABLE)  # has start_stream() leave that bit for the caller to set

# Registers as word offsets: a controller's, then a stream's.
_LISR = const(0)
_LIFCR = const(2)
_CR = const(4)
_NDTR = const(5)
_PAR = const(6)
_M0AR = const(7)
_FLAGS = const(0x3D)
_FLAG_SHIFTS = const(0x16100600)  # a byte for each stream of four


@micropython.viper
def start_stream(number: int, control: int, register: int, memory: object, count: int) -> object:
    """The caller keeps the memory referenced until the stream has stopped."""
    stop_stream(number)
    take_stream_flags(number)  # it would not start with one set
    stream = ptr32(int(stm.DMA1) + (number & 8) * 128 + (number & 7) * 24)
    stream[_NDTR] = count
    stream[_PAR] = register
    stream[_M0AR] = int(uctypes.addressof(memory))
    stream[_CR] = control >> 1 << 1
    stream[_CR] = control ^ DMA_ENABLE


@micropython.viper
def stop_stream(number: int) -> object:
    stream = ptr32(int(stm.DMA1) + (number & 8) * 128 + (number & 7) * 24)
    stream[_CR] = 0
    while stream[_CR] & DMA_ENABLE:  # for the item in hand
        pass


@micropython.viper
def stream_left(number: int) -> int:
    return int(ptr32(int(stm.DMA1) + (number & 8) * 128 + (number & 7) * 24)[_NDTR])


@micropython.viper
def take_stream_flags(number: int) -> int:
    """Return and clear them: 0x10 says that it passed the middle, and 0x20 the end."""
    half = ptr32(int(stm.DMA1) + (number & 8) * 128 + (number & 4))
    shift = _FLAG_SHIFTS >> (number & 3) * 8 & 0xFF
    flags = int(half[_LISR]) >> shift & _FLAGS
    half[_LIFCR] = flags << shift
    return flags
