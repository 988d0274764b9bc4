"""Whatever the library returns can come back from a process pool or a Dask worker."""

import inspect
import pickle

import pytest

import mallowrank as mr

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")]

ORDERS = [list("abcd"), list("bacd"), list("acbd"), list("dabc")]
COMPLETE = mr.Rankings.from_orders(ORDERS)
DATA = {
    "complete": COMPLETE,
    "top-k": mr.Rankings.from_orders([order[:2] for order in ORDERS], unranked="bottom"),
    "subsets": mr.Rankings.from_orders([order[1:] for order in ORDERS]),
    "games": mr.Pairwise.from_pairs(list("aabcd"), list("bccda")),
}
MAKERS = {
    mr.Rankings: lambda: COMPLETE,
    mr.Pairwise: COMPLETE.pairwise,
    mr.Games: lambda: mr.Games(list("aab"), list("bcc"), [1, 0.5, 0], judges=[1, 1, 2]),
    mr.Mallows: lambda: mr.Mallows("abc", [1, 0.5]),
    mr.Prior: lambda: mr.Prior().update(COMPLETE),
    mr.Consensus: lambda: mr.consensus(COMPLETE, max_orders=3),
    mr.Bootstrap: lambda: mr.bootstrap(COMPLETE, 10),
    mr.Estimate: lambda: mr.estimate(COMPLETE),
    mr.Fit: lambda: mr.fit(COMPLETE),
    mr.Mixture: lambda: mr.fit_mixture(COMPLETE, "auto"),
    mr.Posterior: lambda: mr.posterior(COMPLETE),
}
CLASSES = [
    value
    for value in (getattr(mr, name) for name in mr.__all__)
    if inspect.isclass(value) and not issubclass(value, Exception)
]


@pytest.mark.parametrize("kind", CLASSES)
def test_every_public_class(kind):
    value = MAKERS[kind]()
    copy = pickle.loads(pickle.dumps(value))
    assert (type(copy), repr(copy)) == (kind, repr(value))
    assert getattr(copy, "notes", None) == getattr(value, "notes", None)


@pytest.mark.parametrize("method", ["auto", "sampled"])
@pytest.mark.parametrize("model", ["mallows", "generalized"])
@pytest.mark.parametrize("kind", DATA)
def test_a_posterior_still_draws(kind, model, method):
    belief = mr.posterior(DATA[kind], model, method=method, time_limit=0.2)
    copy = pickle.loads(pickle.dumps(belief))
    assert repr(copy.sample(3, rng=0)) == repr(belief.sample(3, rng=0))
