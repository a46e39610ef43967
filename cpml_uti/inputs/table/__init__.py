"""Trades as rows of a table, or as one set of fields."""
