"""The ALS-EN code: its carrier, its pace and its words."""

CARRIER_HZ = 174.38
BAUD = CARRIER_HZ / 16
# Generators differ, so these are the middles of the ranges that are searched.
SEARCH_HZ, SEARCH_BAUD = 174.6, 10.95
SYMBOLS = 8
SYMBOL_S = 1 / SEARCH_BAUD
FRAME_S = SYMBOLS * SYMBOL_S
# Words 0 to 15. Any two differ in four bits or more, and no rotation of one is another.
WORDS = bytes.fromhex("01 1F 2C 32 4A 54 67 79 86 98 AB B5 CD D3 E0 FE")
