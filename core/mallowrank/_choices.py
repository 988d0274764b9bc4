"""The names that options take. Nothing heavy is imported here, so that `--help` is quick."""

MODELS = ("generalized", "mallows")
UNRANKED = ("ignore", "bottom")
DIRECTIONS = ("higher", "lower")
DECIMAL_MARKS = (".", ",")
TABLE_LAYOUTS = ("ranks", "orders", "scores", "leaderboard", "long", "pairs", "matrix")
LAYOUTS = (*TABLE_LAYOUTS, "preflib", "lolib", "text")
METHOD_NAMES = (
    "exact",
    "searchpi",
    "bf_css",
    "beam",
    "local_search",
    "css",
    "css_scc",
    "fv",
    "fv_neighbors",
    "acn",
)
