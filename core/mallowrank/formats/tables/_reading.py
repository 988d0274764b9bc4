"""One explicit way to read a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

from mallowrank.base._types import Label
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.telling._reading_log import listing, shortened


class Result(Enum):
    """How a row of pairs tells who won."""

    FIRST = "the winner first"  # Unless a column marks a draw.
    NAME = "the winner's name in {}"
    SIDE = "the winning side in {}"
    NUMBER = "the result in {}"
    SCORES = "their scores in {}"
    WINS = "the wins of each in {}"


_OF_THE_LOSER = {Result.NAME: "the loser's name in {}", Result.SIDE: "the losing side in {}"}


@dataclass(frozen=True)
class Reading:
    """The layout of a table and the job of each column. One that no field names is left out."""

    layout: str
    columns: Sequence[int]  # Hold the ranks, scores, names, ballots or results.
    items: Sequence[int] = ()  # Name each row's item, or the two sides of its pair.
    voters: Sequence[int] = ()  # Together they name the voter of a long row, or a match's judge.
    weight: int | None = None
    points: int | None = None  # Of a race: a non-finisher with 0 of them comes last.
    weight_row: int | None = None  # In a leaderboard the voters are columns.
    names: Sequence[Label] | None = None  # Of the items, where each of `columns` is one.
    lower: Sequence[bool] = (False,)  # Whether low is best: for all of `columns`, or for each.
    blanks: Sequence[str] = ()
    result: Result = Result.FIRST
    merges_repeats: bool = False  # Scores are averaged, and a name keeps its first place.
    joined: Sequence[int] = ()  # The sides of a match are made of these.
    ends: Sequence[int] = ()  # Name the best and the worst of the items in `columns`.
    turned_rows: Mapping[int, Sequence[str]] = field(default_factory=dict)  # Low is best in these.
    time: int | None = None
    has_first_side: bool = False
    neutral: int | None = None
    covariates: Sequence[list[int]] = ()  # Each has one column, or one for each side.

    @property
    def has_circumstances(self) -> bool:
        return bool(self.voters or self.has_first_side or self.covariates) or self.time is not None

    @cached_property
    def used(self) -> set[int | None]:
        single = (self.weight, self.points, self.time, self.neutral, *self.joined)
        return set(single).union(self.columns, self.items, self.voters, self.ends, *self.covariates)

    def left_out(self, grid: Grid) -> list[str]:
        return grid.titles(at for at in range(grid.width) if at not in self.used)

    def in_words(self, grid: Grid) -> str:
        columns, items, voters = (
            listing(grid.titles(role), 6) for role in (self.columns, self.items, self.voters)
        )
        result = self.result.value
        if self.lower[0]:
            result = _OF_THE_LOSER.get(self.result, result)
        words = {
            "ranks": "a voter in each row, and an item in each column",
            "scores": "a voter in each row, and an item in each column",
            "leaderboard": f"an item in each row, judged by {columns}",
            "orders": "a ballot in each row, and a place in each column",
            "lists": "a ranked list in each column",
            "text": f"a ballot in each cell of {columns}",
            "long": f"voters in {voters}, items in {items}",
            "pairs": f"comparisons of {items}, with {result.format(columns)}",
            "matrix": "a matrix of wins",
        }[self.layout]
        if self.ends:
            words = f"the best and worst of {columns} in {listing(grid.titles(self.ends))}"
        if self.weight is not None:
            words += f", counted as often as {grid.title(self.weight)!r} says"
        return words

    def direction(self, grid: Grid) -> str:
        better = "lower" if all(self.lower) else "higher"
        turned_rows = [word for words in self.turned_rows.values() for word in words]
        unless = f", but lower for {listing(turned_rows)}" if turned_rows else ""
        if self.layout in ("ranks", "scores"):
            return f"{better} {self.layout[:-1]} is better{unless}"
        if self.layout == "long":
            value = shortened("+".join(grid.titles(self.columns))).casefold()
            return f"{better} {value} is better{unless}"
        if self.layout == "leaderboard":
            turned = [at for at, lower in zip(self.columns, self.lower, strict=True) if lower]
            but = f", but lower in {listing(grid.titles(turned))}"
            return f"{better} is better{but if turned and better == 'higher' else ''}"
        if self.result is Result.NUMBER:
            side = self.items[1] if self.lower[0] else self.items[0]
            return f"a high result is a win for {shortened(grid.title(side))!r}"
        if self.result is Result.SCORES:
            return f"the {better} score wins"
        if self.layout == "pairs":
            return "winner before loser"
        return "row before column" if self.layout == "matrix" else "best first"
