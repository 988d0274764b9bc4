"""The values that options take. Nothing heavy is imported here, so that `--help` is quick."""

DEFAULT_SECONDS = 60.0
MODELS = ("generalized", "mallows")
SCORE_MODELS = ("full", "plain")
UNRANKED = ("ignore", "bottom")
DIRECTIONS = ("higher", "lower")
DECIMAL_MARKS = (".", ",")
TABLE_LAYOUTS = ("ranks", "orders", "scores", "leaderboard", "long", "pairs", "matrix", "lists")
LAYOUTS = (*TABLE_LAYOUTS, "preflib", "lolib", "text")
# Each method is the function of that name in this module of `solvers`.
METHOD_HOMES = {
    "exact": "kemeny",
    "searchpi": "prefixes",
    "bf_css": "prefixes",
    "beam": "prefixes",
    "local_search": "kemeny",
    **dict.fromkeys(("css", "css_scc", "fv", "fv_neighbors", "acn"), "_heuristics"),
    **dict.fromkeys(("copeland", "schulze", "mc4"), "_voting"),
    "bradley_terry": "_worths",
    **dict.fromkeys(("borda", "rrf"), "_positional"),
}
METHOD_SUMMARIES = {
    "exact": "the order with the least cost, with a proof; also called kemeny",
    "local_search": "the search of exact, without the proof",
    "searchpi": "the paper's exact best-first search, for few items",
    "bf_css": "searchpi for a while, then finished by css",
    "beam": "keeps the cheapest beginnings of each length",
    "css": "greedy: always the item that wins most against the rest",
    "css_scc": "css within each group of items that beat each other in a circle",
    "fv": "sorts by mean rank",
    "fv_neighbors": "fv, then the best swap of two neighbours",
    "acn": "quicksort by majority, around random pivots",
    "copeland": "sorts by majorities won less majorities lost",
    "schulze": "Schulze's strongest paths",
    "mc4": "sorts by the time that a random walk towards winners spends at each item",
    "bradley_terry": "sorts by fitted strength; Plackett-Luce on rankings",
    "borda": "Borda's count",
    "rrf": "reciprocal rank fusion, as used for search results",
}
METHOD_NAMES = tuple(METHOD_HOMES)
METHOD_ALIASES = {"kemeny": "exact"}
