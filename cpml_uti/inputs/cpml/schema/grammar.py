"""The order and number of an element's children, and every way in which a list departs from it.

A validator stops at the first child that does not fit. Here the fewest changes that would mend the
whole list are found, so one slip gives one message and two slips give two.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from cpml_uti.model.findings import either

# Mending costs children times places, so a longer list is just read from left to right.
_LONGEST_MENDED = 300
_START = 0


class Particle(NamedTuple):
    """An element's name, or a sequence or choice of particles. `most` is None for no limit."""

    term: "str | tuple[Particle, ...]"
    least: int = 1
    most: int | None = 1
    is_choice: bool = False


# The index of the child to point at, or None for the parent; and the message.
_Departure = tuple[int | None, str]


class _Step(NamedTuple):
    """A child at its place; a child with no place; or a place with no child."""

    child: int | None
    place: int | None


class Grammar:
    """A position automaton: a place for each element of the model, and what may follow each."""

    def __init__(self, model: Particle) -> None:
        self._names = [""]
        self._follow: list[set[int]] = [set()]
        self._ends = self._add(model, {_START})
        self._moves = [{self._names[to]: to for to in follow} for follow in self._follow]
        self.names = frozenset(self._names[1:])

    def _add(self, particle: Particle, after: set[int]) -> set[int]:
        """Let the particle follow the places `after`. Gives the places at which it can end."""
        ends = set(after) if particle.least == 0 else set()
        for count in range(1, (particle.most or max(particle.least, 1)) + 1):
            first_new, before = len(self._names), after
            after = self._add_once(particle, after)
            if count >= particle.least:
                ends |= after
        if particle.most is None:
            entries = {to for place in before for to in self._follow[place] if to >= first_new}
            for place in after:
                self._follow[place] |= entries
        return ends

    def _add_once(self, particle: Particle, after: set[int]) -> set[int]:
        if isinstance(particle.term, str):
            new = len(self._names)
            self._names.append(particle.term)
            self._follow.append(set())
            for place in after:
                self._follow[place].add(new)
            return {new}
        if particle.is_choice:
            return set().union(*(self._add(option, after) for option in particle.term))
        for part in particle.term:
            after = self._add(part, after)
        return after

    def accepts(self, tags: Iterable[Any]) -> bool:
        place, moves = _START, self._moves
        try:
            for tag in tags:
                place = moves[place][tag]
        except KeyError:
            return False
        return place in self._ends

    def departures(self, parent: str, tags: Sequence[str]) -> Iterator[_Departure]:
        steps = self._mend(tags) if len(tags) <= _LONGEST_MENDED else self._scan(tags)
        placed = [(c, p) for c, p in steps if c is not None and p is not None]
        kept = dict.fromkeys(place for _, place in placed)
        strays = {tags[child] for child, place in steps if child is not None and place is None}
        previous = _START
        for index, (child, place) in enumerate(steps):
            if child is not None and (place is None or self._names[place] != tags[child]):
                yield child, self._why_not(parent, tags[child], place, previous, list(kept))
            elif child is None and place is not None and self._names[place] not in strays:
                yield self._missing(parent, tags, previous, place, steps[index + 1 :], placed)
            previous = previous if place is None else place

    def _mend(self, tags: Sequence[str]) -> list[_Step]:
        """The cheapest way through, by Dijkstra's search over (children read, place)."""
        queue: list[tuple[float, int, int, int, tuple[_Step, ...]]] = [(0, 0, 0, _START, ())]
        seen = set()
        pushed = 0
        while True:
            cost, _, read, place, steps = heapq.heappop(queue)
            if read == len(tags) and place in self._ends:
                return list(steps)
            if (read, place) in seen:
                continue
            seen.add((read, place))
            for price, step in self._choices(tags, read, place):
                state = (read + (step.child is not None), step.place or place)
                if state not in seen:
                    pushed += 1
                    heapq.heappush(queue, (cost + price, pushed, *state, (*steps, step)))

    def _choices(self, tags: Sequence[str], read: int, place: int) -> Iterator[tuple[float, _Step]]:
        tag = tags[read] if read < len(tags) else None
        for to in sorted(self._follow[place]):
            # On a tie, an element is missing rather than its neighbour unwanted.
            yield 0.99, _Step(None, to)
            if tag == self._names[to]:
                yield 0, _Step(read, to)
            elif tag is not None and tag not in self.names:
                yield 1.5, _Step(read, to)
        if tag is not None:
            # Of two repeats, the later is the one too many.
            yield 1 - read / 1e6, _Step(read, None)

    def _scan(self, tags: Sequence[str]) -> list[_Step]:
        steps, place = [], _START
        for child, tag in enumerate(tags):
            to = self._moves[place].get(tag)
            steps.append(_Step(child, to))
            place = to or place
        return steps

    def _missing(
        self,
        parent: str,
        tags: Sequence[str],
        previous: int,
        place: int,
        later: list[_Step],
        placed: list[tuple[int, int]],
    ) -> _Departure:
        onward = next((step.place for step in later if step.place), None)
        options = [
            self._names[option]
            for option in sorted(self._follow[previous])
            if (onward in self._follow[option] if onward else option in self._ends)
        ]
        again = "another " if any(tags[c] == self._names[place] for c, _ in placed) else ""
        child = next((step.child for step in later if step.child is not None), None)
        where = "at its end" if child is None else f"before {shown(tags[child])}"
        return child, f"{parent} lacks {again}{either(options)}: add it {where}."

    def _why_not(
        self, parent: str, tag: str, instead: int | None, previous: int, kept: list[int]
    ) -> str:
        if tag not in self.names:
            return self._unknown(parent, tag, instead, previous)
        place = self._names.index(tag)
        if any(self._names[other] == tag for other in kept):
            if place in self._reach(place):
                return f"{tag} is out of order in {parent}: move it to the other {tag} elements."
            return f"{parent} has one {tag} too many: expected at most {self._names.count(tag)}."
        after = None
        for other in kept:
            if place in self._reach(other):
                after = self._names[other]
            elif other not in self._reach(place):
                return f"{parent} has both {self._names[other]} and {tag}: expected only one."
        where = f"after {after}" if after else "first"
        if after and place not in self._reach(previous):  # it stands too late, not too early
            later = (self._names[other] for other in kept if place not in self._reach(other))
            where = f"before {next(later, self._names[previous])}"
        return f"{tag} is out of order in {parent}: expected it {where}."

    def _unknown(self, parent: str, tag: str, instead: int | None, previous: int) -> str:
        problem = f"{shown(tag)} is not an element of {parent}"
        if tag.startswith("{"):
            return f"{problem}: it is in a namespace, and CpML has none. Remove the xmlns."
        if alike := nearest(shown(tag), self.names):
            return f"{problem}: did you mean {alike}?"
        allowed = [self._names[to] for to in sorted(self._follow[previous])]
        if previous in self._ends:
            allowed.append(f"the end of {parent}")
        return f"{problem}: expected {self._names[instead] if instead else either(allowed)} here."

    def _reach(self, place: int) -> set[int]:
        reached: set[int] = set()
        edge = self._follow[place]
        while edge:
            reached |= edge
            edge = set().union(*(self._follow[other] for other in edge)) - reached
        return reached


def shown(tag: str) -> str:
    """A name from a user's document, without its namespace and of a readable length."""
    return tag.rpartition("}")[2][:80]


def nearest(text: str, names: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    spellings = {name.lower(): name for name in names}
    alike = get_close_matches(text.lower(), spellings, n=1, cutoff=0.8)
    return spellings[alike[0]] if alike else None
