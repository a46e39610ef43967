"""Inputs, batches, worker processes, safe files and drop folders."""
