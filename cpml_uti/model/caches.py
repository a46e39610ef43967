"""Caches whose keys come from users' files, and so have no bound in bytes."""

from collections.abc import Callable
from functools import lru_cache
from typing import ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_CLEARERS: list[Callable[[], None]] = []


def remembered(
    most: int, typed: bool = False
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """An `lru_cache` that `forget_all` empties. It is for a module's functions."""

    def cached(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        wrapper = lru_cache(most, typed)(function)
        _CLEARERS.append(wrapper.cache_clear)
        return cast(Callable[_Arguments, _Result], wrapper)

    return cached


def forget_all() -> None:
    for clear in _CLEARERS:
        clear()
