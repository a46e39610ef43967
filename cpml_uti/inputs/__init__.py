"""The kinds of input. Each gives TradeInputs, and writes their UTIs back."""
