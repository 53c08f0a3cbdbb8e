"""pyboard v1.1. Names are those printed on it.

For other wiring, copy this file and edit it. Give None for a part that is not fitted.
"""

PORT = "stm32"

RS485_TX = "X3"  # fixed: PA2, USART2
RS485_RX = "X4"  # fixed: PA3, USART2
RS485_ENABLE = "Y3"  # fixed: PB8, TIM4 channel 3; high drives the bus

INPUT_A = "X7"  # or "Y1": TIM3 channel 1
INPUT_B = "X8"  # or "Y2": TIM3 channel 2
SINE_INPUT = "X19"  # any pin of ADC1
CURRENT_INPUT = "X20"
SELF_TEST_OUTPUTS = ("Y7", "Y8")  # fixed: PB14 and PB15, TIM12

I2C_SCL = "Y9"  # fixed: PB10, I2C2; the settings need a 24C32 here, at address 0x50
I2C_SDA = "Y10"  # fixed: PB11

RELAYS = ("Y1", "Y2", "Y4", "Y5", "Y6", "Y11", "Y12")  # J1 to J7; high energises
KEYS = ("X1", "X2", "X5")  # SET, UP, DOWN; each to ground
HEARTBEAT_LED = "LED_GREEN"
