"""`mallowrank sample`."""

from argparse import Namespace

from mallowrank.base._errors import InputError, check_count
from mallowrank.data._limits import check_item_count
from mallowrank.display._terminal import tell
from mallowrank.formats._write import RANKING_SUFFIXES, check_output, write_rankings
from mallowrank.model._mallows import Mallows


def run(arguments: Namespace) -> None:
    check_output(arguments.output, RANKING_SUFFIXES)
    check_item_count(check_count("--items", arguments.items))
    check_count("--rankings", arguments.rankings)
    try:
        theta = [float(value) for value in arguments.theta.strip("[]").split(",")]
    except ValueError:
        raise InputError(
            f"--theta must be numbers joined by commas, not {arguments.theta!r}"
        ) from None
    model = Mallows(range(1, arguments.items + 1), theta)
    rankings = model.sample(arguments.rankings, rng=arguments.seed)
    description = f"Centre 1 to {arguments.items}, theta {arguments.theta}, seed {arguments.seed}"
    write_rankings(arguments.output, rankings, " ".join(description.split()))
    tell(f"Wrote {arguments.rankings:,} rankings to {arguments.output}. {description}.")
