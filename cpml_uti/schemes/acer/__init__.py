"""ACER's REMIT UTI and Contract ID."""
