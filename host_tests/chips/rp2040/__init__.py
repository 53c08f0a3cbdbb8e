"""A Pico on rp2040py, with timed peripherals in place of its untimed ones. Private to utach."""
