"""Raspberry Pi Pico. Numbers are GPIOs.

For other wiring, copy this file and edit it. Give None for a part that is not fitted.
"""

PORT = "rp2"
MODEL = "pico"  # or "pico-w"; None for another maker's board

RS485_UART = 0
RS485_TX = 0
RS485_RX = 1
RS485_ENABLE = 6  # high drives the bus

INPUT_A = 2
INPUT_B = 3
SINE_INPUT = 26
CURRENT_INPUT = 27
SELF_TEST_OUTPUTS = (15, 16)
TEST_SIGNAL = 21  # 50 Hz while the unit runs, for a first measurement

I2C_BUS = 0
I2C_SDA = 4
I2C_SCL = 5

RELAYS = (8, 9, 10, 11, 12, 13, 14)  # J1 to J7; high energises
KEYS = (18, 19, 20)  # SET, UP, DOWN; each to ground
HEARTBEAT_LED = 25

STORE = "flash"  # or "eeprom": a 24C32 at I2C address 0x50, which never stalls the unit
