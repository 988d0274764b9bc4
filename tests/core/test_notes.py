"""A caller in Python gets the cautions and the table that a command prints."""

import dataclasses
import gc
import json
import weakref

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.cli._main import main

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")

NOISE = "no more than shuffled ballots would give"
MODELS = {
    "fit": lambda data: mr.fit(data, "mallows"),
    "posterior": lambda data: mr.posterior(data, "mallows"),
    "mixture": lambda data: mr.fit_mixture(data, 1, model="mallows"),
}


def ballots(theta, seed=0):
    return mr.Mallows("abcdef", theta).sample(40, rng=seed)


def has_noise_note(result):
    return any(NOISE in note for note in result.notes)


@pytest.mark.parametrize("name", MODELS)
def test_noise_is_called_so_and_agreement_is_not(name):
    on_noise = MODELS[name](ballots(0.0))
    assert has_noise_note(on_noise)
    assert NOISE in repr(on_noise)
    assert not has_noise_note(MODELS[name](ballots(1.0)))


def test_noise_seldom_passes_without_the_note():
    missed = sum(not has_noise_note(mr.fit(ballots(0.0, seed), "mallows")) for seed in range(100))
    assert missed <= 11  # The test's level is 5%.


@pytest.mark.parametrize("name", ["fit", "posterior"])
def test_the_command_prints_the_results_own_notes(name, tmp_path, capsys):
    path = tmp_path / "noise.txt"
    path.write_text("\n".join(" > ".join(order) for order in ballots(0.0).orders))
    assert main([name, str(path), "--model", "mallows", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"] == MODELS[name](mr.read(path)).notes


def test_a_consensus_warns_of_a_leader_that_was_hardly_tested():
    rng = np.random.default_rng(0)
    winners, losers = np.transpose([rng.choice(6, 2, replace=False) for _ in range(300)]).tolist()
    games = mr.Pairwise.from_pairs([*winners, *[6] * 6], [*losers, *range(6)])
    assert "Some leading items have few comparisons: 6 (6)" in mr.consensus(games).notes[0]
    assert mr.consensus(ballots(1.0)).notes == []


def test_notes_stay_out_of_the_fields_and_free_the_data_once_read():
    data = ballots(0.0)
    held = weakref.ref(data)
    result = mr.fit(data, "mallows")
    del data
    assert "notes" not in dataclasses.asdict(result)
    assert result.notes
    gc.collect()
    assert held() is None


def test_a_mixture_has_a_row_for_each_cluster_and_item():
    mixture = mr.fit_mixture(ballots(1.0), 2, model="mallows")
    table = mixture.to_pandas()
    for number, component in enumerate(mixture.components, 1):
        assert table[table["cluster"] == number]["item"].tolist() == list(component.center)
