"""The memory of every UTI issued or seen, and the rules that keep them unique.

Read it in this order:

1. `events`: what is remembered. `stores/codec` alone knows how it is stored.
2. `state`: what a trade's events add up to.
3. `resolve`: which known trade an input is.
4. `decide`: what the input changes, and what it is told. It touches no database.
5. `commit`: look up, decide and append, all in one transaction.
"""
