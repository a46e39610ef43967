"""What pairing says where the documents do not decide."""

from cpml_uti.model.findings import Finding, warning

_MOST_NAMED = 3


def _named(sources: list[str]) -> str:
    return ", ".join(sources[:_MOST_NAMED]) + (" and others" if sources[_MOST_NAMED:] else "")


def chosen(others: list[str]) -> Finding:
    message = f"A pairing with {_named(others)} would fit too. Check that this is the right one."
    return warning("ambiguous-pair", message)


def undecided(others: list[str]) -> Finding:
    message = (
        "More than one pairing fits, so none was made. Compare this trade with "
        f"{_named(others) or 'those left unpaired'} by hand."
    )
    return warning("ambiguous-pair", message)


def one_of_many(aspect: str) -> Finding:
    message = (
        f"We have several trades that differ only in {aspect}, and no trade time or ID ties these "
        "two together. Check that they are one trade, and not one missing on each side."
    )
    return warning("ambiguous-pair", message)


def struck_apart(other: str) -> Finding:
    message = f"{other} is nearly the same, but has another trade time, so it is not paired."
    return Finding("note", "look-alike", message)
