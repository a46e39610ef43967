"""The ledger: the memory of every UTI issued or seen, and the rules that keep them unique."""
