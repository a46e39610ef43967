"""Issuing UTIs: `stamp` for documents, and `generate` for fields and tables."""
