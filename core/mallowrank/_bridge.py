"""Every private name of the library that the pipeline uses. It may import no other.

The names load on first use, so that a command starts before NumPy and Numba do.
"""
# ruff: noqa: F401

from typing import TYPE_CHECKING

from mallowrank.base._lazy import lazy_names

if TYPE_CHECKING:
    from mallowrank.base._cores import usable_cores
    from mallowrank.base._errors import (
        check_choice,
        check_count,
        check_limit,
        did_you_mean,
        shell_word,
    )
    from mallowrank.base._process import collect_garbage_rarely
    from mallowrank.base._types import Bools, Floats, Ints, Label
    from mallowrank.compiled._kernel import kernel, never_interpret, subroutine
    from mallowrank.compiled._watch import compiling
    from mallowrank.data._access import (
        are_counts,
        ballots_of,
        cells_as_rows,
        circumstances_of,
        games_of,
        is_counted,
        judges_of,
        pairwise_of,
        rankings_of,
        rows_of,
        stated_judges,
        ties_of,
        weights_of,
    )
    from mallowrank.data._ballots import owners
    from mallowrank.data._labels import index_order
    from mallowrank.data._limits import check_cell_count, check_dense, check_item_count
    from mallowrank.data._pairwise import Rows
    from mallowrank.data._weights import DenseWeights, Rivals, Weights, ranks_of
    from mallowrank.display._exit import BAD_INPUT, INCOMPLETE, INTERRUPTED
    from mallowrank.display._style import short_label
    from mallowrank.display._terminal import (
        number,
        prepare_streams,
        printable,
        say,
        table_lines,
        tell,
        tell_lines,
    )
    from mallowrank.display._version import add_version_flag, print_version
    from mallowrank.formats._write import inert, replacing
    from mallowrank.formats.sources._content import read_text
    from mallowrank.formats.sources._decoding import clean
    from mallowrank.model._level import describe_levels, later_counts
    from mallowrank.solvers._budget import DEFAULT_MEMORY, TooLittleTime
    from mallowrank.solvers.kemeny import FEWEST_SPARSE_ITEMS
    from mallowrank.warming import warm_up_consensus, warm_up_estimate, warm_up_fit
else:
    __getattr__, __dir__ = lazy_names(__name__)
