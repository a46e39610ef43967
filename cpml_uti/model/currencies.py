"""The codes that REMIT and brokers use for pence and cents. ISO 4217 has none for these."""

MAJOR_CURRENCIES = {"GBX": "GBP", "EUX": "EUR"}
MINOR_CURRENCIES = {major: minor for minor, major in MAJOR_CURRENCIES.items()}
