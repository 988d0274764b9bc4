"""How flags name columns: by title, by the code under it, by place, or by a pattern."""

import re
from fnmatch import fnmatchcase

from mallowrank.base._errors import InputError
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.telling._reading_log import listing

TURN = "↓"  # After a column's name or a --where value: there, lower is better.
_LONGEST_TYPED = 80
_PLACE = re.compile(r"column (\d{1,9})")


def flag_for(grid: Grid, column: int) -> str:
    """A name that `exactly` takes for this column alone."""
    title = grid.title(column)
    is_typable = title.isprintable() and len(title) <= _LONGEST_TYPED and title == title.strip()
    if is_typable and len(grid.by_title[title.casefold()]) == 1:
        return title
    return place_of(grid, column)


def place_of(grid: Grid, column: int) -> str:
    """A column's name by place: "column 3", or "column 03" if the first is another's title."""
    number = str(grid.first_number + column)
    while exactly(grid, f"column {number}") != [column]:
        number = f"0{number}"
    return f"column {number}"


def joined_flag(grid: Grid, columns: list[int]) -> str:
    """The name of several columns in one flag, such as "home+away"."""
    names = [flag_for(grid, at) for at in columns]
    joined = "+".join(names)
    if len(names) > 1 and (joined.split("+") != names or exactly(grid, joined)):
        return "+".join(place_of(grid, at) for at in columns)
    return joined


def exactly(grid: Grid, name: str) -> list[int]:
    name = name.strip()
    folded = name.casefold()
    if titled := grid.by_title.get(folded):
        return [at for at in titled if grid.title(at) == name] or list(titled)
    if coded := grid.by_subtitle.get(folded):
        return list(coded)
    place = _PLACE.fullmatch(folded)
    if place and 0 <= int(place[1]) - grid.first_number < grid.width:
        return [int(place[1]) - grid.first_number]
    return []


def find(grid: Grid, pattern: str) -> list[int]:
    wanted = pattern.strip().casefold()
    # Headers hold brackets more often than a pattern means them as a set of letters.
    forms = {wanted, wanted.replace("[", "[[]")}

    def fits(text: str) -> bool:
        return bool(text) and any(fnmatchcase(text.casefold(), form) for form in forms)

    fitting = (at for at in range(grid.width) if fits(grid.title(at)) or fits(grid.subtitle(at)))
    return exactly(grid, pattern) or list(fitting)


def matching(grid: Grid, pattern: str, *fallbacks: str) -> list[int]:
    for form in (pattern, *fallbacks):
        if found := find(grid, form):
            return found
    there = listing(grid.titles(range(grid.width)), 12)
    raise InputError(f"no column matches {pattern!r}: there are {there}")


def one_column(grid: Grid, name: str) -> int:
    found = matching(grid, name)
    if len(found) > 1:
        raise InputError(
            f"{name!r} matches several columns: name one, or give its place, as in 'column 3'"
        )
    return found[0]
