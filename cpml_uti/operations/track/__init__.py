"""`track`: taking in what comes back from a repository or from ACER."""
