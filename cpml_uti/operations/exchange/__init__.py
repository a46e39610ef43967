"""Agreeing UTIs with counterparties, and the list of what is left to do."""
