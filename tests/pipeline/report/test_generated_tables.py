"""Properties of the verdicts, on tables with skew, zeros, outliers, infinities and missing rows."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from made_up import regime_of, with_metric
from mallowrank_pipeline.report.comparing._estimates import signed_rank_test
from mallowrank_pipeline.report.presenting._csv import comparison_records
from mallowrank_pipeline.report.presenting._tables import means_shown, standings

SEEDS = range(150)


def drawn_losses(rng, count):
    """One method's losses. NaN is a missing value, and None a call that was never made."""
    kind = rng.integers(4)
    losses = [rng.lognormal(0, 2, count), rng.integers(4, size=count), rng.normal(size=count)]
    losses = [*losses, rng.exponential(size=count) * (rng.random(count) < 0.1)][kind] + 0.0
    losses = losses.astype(np.float32).astype(object)
    for odd in (1e9, np.inf, np.nan, None):
        if rng.random() < 0.25:
            losses[1:][rng.random(count - 1) < rng.choice([0.05, 0.5])] = odd
    return list(losses)


def drawn_table(rng, count=None):
    count = count or rng.integers(3, 70)
    return {f"m{at}": drawn_losses(rng, count) for at in range(rng.integers(2, 7))}


def regime_with(table, rng, as_files=None):
    """The losses as a metric of either direction, on simulated instances or on files."""
    sign = rng.choice([1, -1])
    values = {m: [None if v is None else sign * v for v in own] for m, own in table.items()}
    cells = [with_metric(values)]
    if rng.random() < 0.3 if as_files is None else as_files:
        cells = [
            with_metric({m: [own[at]] * 2 for m, own in values.items()}, f"file{at}")
            for at in range(cells[0].size)
        ]
    return regime_of(cells, "metric_m", higher_is_better=sign < 0)


def differences(table, first, second):
    """By the plain rules: a missing value is infinitely bad, if some method has a value there."""
    found = []
    for at, pair in enumerate(zip(table[first], table[second], strict=True)):
        is_measured = any(own[at] is not None and not math.isnan(own[at]) for own in table.values())
        if is_measured and None not in pair:
            a, b = (math.inf if math.isnan(each) else each for each in pair)
            found.append(0.0 if a == b else a - b)
    return np.array(found)


def p_value_by_scipy(found):
    nonzero = found[found != 0].astype(np.float32)
    ranks = stats.rankdata(np.abs(nonzero))
    signed = np.sign(nonzero) * ranks
    if len(nonzero) > 50:
        return stats.wilcoxon(signed, method="approx").pvalue
    chances = np.ones(1)
    for rank in (2 * ranks).astype(int):
        chances = np.convolve(chances, [0.5, *[0] * (rank - 1), 0.5])
    sums = 2 * np.arange(len(chances)) - 2 * ranks.sum()
    return chances[np.abs(sums) >= abs(2 * signed.sum()) - 1e-9].sum()


def test_the_exact_law_is_that_of_all_choices_of_signs():
    rng = np.random.default_rng(0)
    for count in range(1, 11):
        values = rng.choice([-3, -2, -1, 1, 1, 2, 5, np.inf], count)
        ranks = stats.rankdata(np.abs(values))
        sums = np.abs(np.array(list(product([-1, 1], repeat=count))) @ ranks)
        found = signed_rank_test(np.sort(values[values > 0]), np.sort(-values[values < 0]))
        assert found.p_value == pytest.approx(np.mean(sums >= abs(np.sign(values) @ ranks)))


def test_counts_and_p_values_are_those_of_the_textbook():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        table = drawn_table(rng)
        regime = regime_with(table, rng)
        by_pair = {pair: differences(table, *pair) for pair in combinations(table, 2)}
        plain = {pair: p_value_by_scipy(each) for pair, each in by_pair.items() if len(each) >= 5}
        rising = sorted(plain.values())
        for record in comparison_records([regime]):
            pair = (record["method"], record["baseline"])
            found = differences(table, *pair)
            counts = [(found < 0).sum(), (found == 0).sum(), (found > 0).sum()]
            assert [record["wins"], record["ties"], record["losses"]] == counts, seed
            if (own := plain.get(tuple(sorted(pair)))) is None:
                assert record["p_value"] is None
                continue
            steps = (p * (len(rising) - at) for at, p in enumerate(rising) if p <= own)
            assert record["p_value"] == pytest.approx(min(max(steps), 1)), seed
            assert not record["significant"] or record["p_value"] <= 0.05


def test_a_method_that_is_never_worse_is_never_placed_behind():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        table = drawn_table(rng)
        gains = rng.exponential(size=len(table["m0"])) * (rng.random(len(table["m0"])) < 0.2)
        improved = zip(table["m0"], gains, strict=True)
        table["better"] = [None if loss is None else loss - gain for loss, gain in improved]
        usable = (
            [v for v in row if v is not None and v == v]
            for row in zip(*table.values(), strict=True)
        )
        table["best"] = [min(row, default=None) if rng.random() < 0.8 else None for row in usable]
        table["best"][0] = -100.0
        places = regime_with(table, rng).whole.places
        assert places["best"] == 1, seed
        assert places["better"] <= places["m0"], seed


def test_losing_all_of_20_instances_to_one_rival_gets_a_star():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        table = drawn_table(rng, 20)
        table["winner"] = list(rng.lognormal(0, 2, 20))
        margins = rng.choice([1e-3, 1, 1e9, np.inf, np.nan], 20, p=[0.3, 0.5, 0.1, 0.05, 0.05])
        table["loser"] = list(table["winner"] + margins)
        regime = regime_with(table, rng)
        assert regime.whole.ranking(regime.rank_by).is_significant("loser", "winner"), seed
        assert regime.whole.places["winner"] <= regime.whole.places["loser"]


def test_copies_of_one_random_method_get_a_star_no_more_often_than_the_level():
    alarms = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        copies = rng.integers(2, 6)
        losses = np.array(drawn_losses(rng, 30 * copies), dtype=object)
        table = dict(
            zip("abcde", rng.permutation(losses).reshape(copies, 30).tolist(), strict=False)
        )
        records = comparison_records([regime_with(table, rng, as_files=False)])
        alarms += any(record["significant"] for record in records)
    assert 0 < alarms <= stats.binom.ppf(0.99, 400, 0.05)


def test_bold_is_the_best_mean_of_those_that_solved_all_and_rows_read_differently():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        table = drawn_table(rng)
        table["zero"] = [0.0] * len(table["m0"])
        table["near"] = [1e-5] * len(table["m0"])
        regime = regime_with(table, rng)
        means = {method: differences(table, method, "zero").mean() for method in table}
        shown = standings(regime, regime.whole)
        bold = {shown.columns["Method"][row] for title, row in shown.bold if title == "m"}
        assert bold == {method for method, mean in means.items() if mean == min(means.values())}
        texts = means_shown(regime.whole, regime.rank_by)
        assert texts["near"] != texts["zero"]
        assert all(texts[m].startswith("(") == math.isinf(means[m]) for m in table if texts[m])
