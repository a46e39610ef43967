"""Checking a document against XSDs."""
