"""The check that a reading does all that the user's flags say."""

from collections.abc import Container, Sequence

from mallowrank.base._errors import InputError
from mallowrank.formats.tables._naming import TURN
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables._table import Table

_WITH_JUDGES_IN_ROWS = ("ranks", "scores", "long")
_RESULTS = ("winner", "loser", "value")

_Roles = dict[str, Sequence[int | None]]


def refuse_unused_flags(table: Table, reading: Reading, chosen: set[int]) -> None:
    """Raise unless each flag takes effect. The user's --column names the `chosen` in full."""
    layout = reading.layout
    has_numbers = reading.result in (Result.SCORES, Result.NUMBER)
    has_direction = has_numbers or layout in (*_WITH_JUDGES_IN_ROWS, "leaderboard")
    if table.options.better and not has_direction:
        raise InputError(f"--better applies to ranks and scores, not to the {layout} layout")
    if table.turned_rows and layout not in _WITH_JUDGES_IN_ROWS:
        raise InputError(f"a ↓ in --where turns a judge's row round, which {layout} does not have")
    if layout != "leaderboard" and not all(table.title(at).endswith(TURN) for at in table.turned):
        raise InputError(f"a ↓ in --column applies to leaderboards, not to the {layout} layout")
    if layout != "pairs" and (table.options.first_side or table.covariates):
        flag = "--first-side" if table.options.first_side else "--covariate-column"
        raise InputError(f"{flag} applies to matches, not to the {layout} layout")
    used = _columns_by_role(table, reading)
    for role, columns in table.stated.items():
        if getattr(table.options, f"{role}_column") is not None and role not in used:
            raise InputError(f"--{role}-column does not apply to the {layout} layout")
        _refuse_unused(table, f"--{role}-column", columns, used.get(role, ()), reading)
    filled = [at for at in table.free if at in chosen and table.kind(at) != "blank"]
    _refuse_unused(table, "--column", filled, reading.used, reading)


def _columns_by_role(table: Table, reading: Reading) -> _Roles:
    """The roles that the layout has, each with the columns that the reading uses so."""
    if reading.layout == "pairs":
        return _roles_in_matches(table, reading)
    weight = {"weight": [reading.weight]}
    in_rows: _Roles = {**weight, "voter": table.stated["voter"]}  # The voter only labels a row.
    if reading.ends:
        return in_rows | {"winner": reading.ends[:1], "loser": reading.ends[1:]}
    others: dict[str, _Roles] = {
        "long": {
            **weight,
            "voter": reading.voters,
            "item": reading.items,
            "value": reading.columns,
        },
        "leaderboard": {"item": reading.items, "weight": []},
        "matrix": {"item": reading.items},
        "lists": {},
    }
    return others.get(reading.layout, in_rows)


def _roles_in_matches(table: Table, reading: Reading) -> _Roles:
    roles: _Roles = {role: [] for role in _RESULTS}
    roles |= {"item": reading.items, "voter": reading.voters, "weight": [reading.weight]}
    roles |= {"time": [reading.time], "neutral": [reading.neutral]}
    if reading.result is Result.FIRST:
        return roles | {"winner": reading.items[:1], "loser": reading.items[1:]}
    if reading.result is Result.WINS:
        return roles | {"weight": reading.columns}
    # Only one flag can tell who won.
    return roles | {next(filter(table.stated.get, _RESULTS)): reading.columns}


def _refuse_unused(
    table: Table, flag: str, named: list[int], used: Container[int | None], reading: Reading
) -> None:
    if unused := [at for at in named if at not in used]:
        raise InputError(
            f"{flag} names {table.shown(unused)}, which cannot be used so beside the other flags. "
            f"They give {reading.in_words(table.grid)}"
        )
