"""The names that options take. Nothing heavy is imported here, so that `--help` is quick."""

MODELS = ("generalized", "mallows")
UNRANKED = ("ignore", "bottom")
DIRECTIONS = ("higher", "lower")
DECIMAL_MARKS = (".", ",")
TABLE_LAYOUTS = ("ranks", "orders", "scores", "leaderboard", "long", "pairs", "matrix", "lists")
LAYOUTS = (*TABLE_LAYOUTS, "preflib", "lolib", "text")
# Each method is the function of that name in this module of `solvers`.
METHOD_HOMES = {
    "exact": "exact",
    "searchpi": "tree",
    "bf_css": "tree",
    "beam": "tree",
    "local_search": "exact",
    **dict.fromkeys(("css", "css_scc", "fv", "fv_neighbors", "acn"), "_heuristics"),
    **dict.fromkeys(("copeland", "schulze", "mc4"), "_voting"),
    "bradley_terry": "_worths",
    **dict.fromkeys(("borda", "rrf"), "_positional"),
}
METHOD_NAMES = tuple(METHOD_HOMES)
METHOD_ALIASES = {"kemeny": "exact"}
