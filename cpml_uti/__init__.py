"""Unique Transaction Identifiers for European energy trades."""
