"""ACER's REMIT XML: Table 1 trades and Table 2 contracts, many to a file."""
