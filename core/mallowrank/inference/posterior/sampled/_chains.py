"""Running several chains from different starts, until they agree and have enough draws.

**Idea.** A *round* moves every item of the centre once, by a step that leaves the posterior
unchanged. The run has three phases:

1. Warm-up. One chain starts at the best guess. The others start far away and are cooled towards the
   posterior, so that a second mode shows up as disagreement between chains.
2. A trial, which may restart chains that are lost, widen the moves of slow items, or turn on
   parallel tempering (Geyer, 1991). There each chain has a ladder of replicas, whose *rungs* hold
   the posterior to ever lower powers β, and neighbours swap.
3. Sampling, until the effective sample size and R-hat (Vehtari et al., 2021) are good enough.

**Why it is safe.** Draws are forgotten after every restart and every change of ladder. The widths
of the moves are changed at the end of the trial and then stay, and every width is a valid move.
The constants below affect only how soon the chains converge, which the diagnostics report.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank.base._blas import one_blas_thread
from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._random import new_stream
from mallowrank.display._status import set_status
from mallowrank.inference.posterior._exact import Summary
from mallowrank.inference.posterior.sampled._diagnostics import diagnose
from mallowrank.inference.posterior.sampled._replicas import Draws, Replicas, Target, new_replicas
from mallowrank.solvers._budget import SLICE_STEPS, Budget

_ENOUGH_DRAWS = 10_000  # A probability then has a standard error of at most 0.005.
_AGREEMENT = 1.01  # In R-hat.
_MOST_DRAWS = 48_000  # That are kept. Beyond, they are thinned.
_FEWEST_ROUNDS = 8
_WARM_ROUNDS = 30  # For annealing, and as many to settle.
_TRIAL_ROUNDS = 300
_MOST_RUNGS = 48
_CHEAP_ROUND = 300_000  # Steps. Chains this cheap are tempered from the start.
_CHEAP_SWEEP = 500_000  # Chains this cheap come eight at a time, and others four.
_MOST_STEPS = 1e13  # Where chains without a time limit give up.
_SECONDS_PER_CELL = 6e-8  # Of diagnosing and counting one item in one draw.
# The shares of the time limit by which cooling, settling, and settling a new ladder must end.
_COOLED_BY = 0.25
_SETTLED_BY = 0.35
_TEMPERED_BY = 0.7
# The share of the first draws that is left out.
_BURNT = 0.1
_BURNT_WHEN_QUICK = 0.01
_QUICK_SHARE = 0.1  # Chains are quick if this share of their draws is effective.
# In places: how far an item looks, by how far it has moved.
_LEAST_WIDTH = 5
_WIDTH_PER_JUMP = 4
_WIDENING = 0.85, 2.0  # The limits of the square root of the factor by which a width is tuned.
_LOST_MARGIN = 10.0  # In log density, beyond what the number of centres and θ explains.
_ROUNDS_PER_RUNG = 10  # To settle a new ladder.
_RUNG_SPACING = 1.8  # In standard deviations of the log density.
_CLEAR_DISAGREEMENT = 1.1  # In R-hat.
_TEMPERING_GAIN = 4  # A ladder is tried where it could pay for itself this many times over.
# Of the number of rounds from one check to the next.
_GROWTH = (1.15, 12.0)
_OVERSHOOT = 1.05


class Sampled(NamedTuple):
    summary: Summary
    effective_draws: float
    r_hat: float
    status: str


def _cut(draws: Draws, kept: slice) -> Draws:
    return Draws(draws.ranks[:, kept].copy(), draws.thetas[:, kept].copy())


class _Chains:
    def __init__(self, target: Target, rng: np.random.Generator, budget: Budget) -> None:
        self._target = target
        self._rng = rng
        self._budget = budget
        size = target.size
        self.count = 8 if target.steps <= _CHEAP_SWEEP else 4
        self._widths = np.full(size, size)
        self._betas: Floats = np.ones(1)
        order, thetas = target.guess
        thetas = np.clip(thetas, 0.1 / size, 10.0)
        starts = [order[::-1], *(rng.permutation(size) for _ in range(self.count - 2))]
        self._replicas = [self._started(0, order, thetas)] + [
            self._started(chain, start, np.full(size, thetas.min()))
            for chain, start in enumerate(starts, 1)
        ]
        self._round_seconds = 0.0
        self.forget()

    def _started(self, chain: int, order: Ints, thetas: Floats) -> Replicas:
        self._target.restarted(chain)
        return new_replicas(order, thetas, self._betas, self._widths, new_stream(self._rng))

    def _copy_of(self, chain: int, model: Replicas) -> Replicas:
        cold = model.holders[0]
        return self._started(chain, model.orders[cold], model.thetas[cold])

    def forget(self) -> None:
        self._blocks: list[Draws] = []
        self.rounds = 0
        self._stride = 1
        self._burnt = _BURNT

    @property
    def rungs(self) -> int:
        return len(self._betas)

    @property
    def out_of_time(self) -> bool:
        """Whether the chains must stop, leaving the time for one more round and to sum up."""
        cells = (
            self.count
            * self.rounds
            / self._stride
            * (self._target.size + 3 * len(self._target.firsts))
        )
        closing = self._round_seconds + _SECONDS_PER_CELL * cells
        return (
            bool(self._budget.stopped) or self._budget.seconds + closing > self._budget.time_limit
        )

    def advance(self, until: int, at_least: int = 0) -> None:
        target = self._target
        steps = self._target.steps * self.rungs
        while self.rounds < until and (self.rounds < at_least or not self.out_of_time):
            rounds = min(until - self.rounds, 1 + SLICE_STEPS // steps)
            started = self._budget.seconds
            block = Draws(
                np.empty((self.count, rounds, target.size), dtype=np.int16),
                np.empty((self.count, rounds, max(len(target.firsts), 1))),
            )
            for chain, replicas in enumerate(self._replicas):
                target.run(chain, replicas, Draws(block.ranks[chain], block.thetas[chain]))
            kept = slice(-self.rounds % self._stride, None, self._stride)
            self._blocks.append(_cut(block, kept))
            self.rounds += rounds
            self._budget.steps += steps * rounds * self.count
            self._round_seconds = self._budget.seconds - started
            if self.count * self.rounds > _MOST_DRAWS * self._stride:
                self._blocks = [_cut(self._all(), slice(None, None, 2))]
                self._stride *= 2

    def _all(self) -> Draws:
        return Draws(
            *(np.concatenate(arrays, axis=1) for arrays in zip(*self._blocks, strict=True))
        )

    def draws(self) -> Draws:
        """The draws by chain, without the first share, which may still recall the start."""
        draws = self._all()
        return _cut(draws, slice(int(draws.ranks.shape[1] * self._burnt), None))

    def warm_up(self) -> None:
        """Cool all chains but the first, let them settle, and learn how far each item moves."""
        target = self._target
        with self._budget.part(_COOLED_BY):
            for beta in np.geomspace(min(1 / target.strength, 1), 1, _WARM_ROUNDS):
                for replicas in self._replicas[1:]:
                    replicas.betas[0] = beta
                self.advance(self.rounds + 1)
        for replicas in self._replicas:
            replicas.betas[0] = 1.0
        self.forget()
        with self._budget.part(_SETTLED_BY):
            self.advance(_WARM_ROUNDS, at_least=2)
        jumps = np.abs(np.diff(self.draws().ranks, axis=1)).mean(axis=(0, 1))
        self._widths[:] = _LEAST_WIDTH + _WIDTH_PER_JUMP * jumps
        self.drop_the_lost()
        self.forget()

    def tune(self, effective: Floats) -> None:
        """Tune the moves' widths and the share of draws left out, by each item's effective draws.

        The slowest item sets the pace, so slow ones look further. Quick chains burn less.
        """
        if effective.min() > _QUICK_SHARE * self.count * self.rounds:
            self._burnt = _BURNT_WHEN_QUICK
        self._widths[:] = self._widths * np.clip(np.median(effective) / effective, *_WIDENING) ** 2

    def drop_the_lost(self) -> bool:
        """Restart from the best chain those further below it than all n! centres make up for."""
        logs = np.array([self._target.log_density(replicas) for replicas in self._replicas])
        margin = math.lgamma(self._target.size + 1) + _LOST_MARGIN + 2 * len(self._target.firsts)
        lost = np.flatnonzero(logs < logs.max() - margin)
        best = self._replicas[logs.argmax()]
        for chain in lost.tolist():
            self._replicas[chain] = self._copy_of(chain, best)
        return len(lost) > 0

    def temper(self, betas: Floats) -> None:
        self._betas = betas
        self._replicas = [self._copy_of(*numbered) for numbered in enumerate(self._replicas)]
        self.forget()
        with self._budget.part(_TEMPERED_BY):
            self.advance(_ROUNDS_PER_RUNG * len(betas))
        self.forget()


def _ladder(target: Target) -> Floats:
    """The powers β of the rungs, in steps that neighbours often accept.

    They go down to the weight of about one ranking.
    """
    spacing = math.log1p(_RUNG_SPACING / math.sqrt(target.size + len(target.firsts)))
    rungs = min(1 + math.ceil(math.log(max(target.strength, 3)) / spacing), _MOST_RUNGS)
    return np.exp(-spacing * np.arange(rungs if target.can_temper else 1))


def _diagnosed(draws: Draws) -> tuple[Floats, float]:
    """Each item's effective draws, and the largest R-hat."""
    with one_blas_thread():
        positions = np.array([diagnose(item) for item in np.moveaxis(draws.ranks, 2, 0).copy()])
        thetas = np.array([diagnose(each) for each in np.moveaxis(draws.thetas, 2, 0).round(7)])
    return positions[:, 0], float(max(positions[:, 1].max(), thetas[:, 1].max()))


def run_chains(target: Target, rng: np.random.Generator, budget: Budget) -> Sampled:
    chains = _Chains(target, rng, budget)
    ladder = _ladder(target)
    budget.check_preparation((_FEWEST_ROUNDS + 2) * chains.count * target.steps, "the posterior")
    chains.warm_up()
    if len(ladder) > 1 and len(ladder) * target.steps <= _CHEAP_ROUND:
        chains.temper(ladder)
    goal = _TRIAL_ROUNDS
    status = None
    while status is None:
        chains.advance(goal, at_least=_FEWEST_ROUNDS)
        late = chains.rounds < goal
        draws = chains.draws()
        by_item, r_hat = _diagnosed(draws)
        effective = float(by_item.min())
        set_status(f"{effective:,.0f} of {_ENOUGH_DRAWS:,} effective draws, R-hat {r_hat:.3f}")
        is_stuck = _TEMPERING_GAIN * len(ladder) * effective < chains.count * chains.rounds
        if effective >= _ENOUGH_DRAWS and r_hat <= _AGREEMENT:
            status = "converged"
        elif late or chains.out_of_time or budget.steps > _MOST_STEPS:
            status = budget.stopped or (
                "work_limit" if budget.steps > _MOST_STEPS else "time_limit"
            )
        elif (
            r_hat > _CLEAR_DISAGREEMENT
            and goal == _TRIAL_ROUNDS
            and budget.seconds_left > 2 * budget.seconds
            and chains.drop_the_lost()
        ):
            chains.forget()
        elif (
            is_stuck
            and chains.rungs < len(ladder)
            and _TRIAL_ROUNDS * chains.count * len(ladder) * target.steps < budget.steps_left
        ):
            chains.temper(ladder)
            goal = _TRIAL_ROUNDS
        else:
            if goal == _TRIAL_ROUNDS:
                chains.tune(by_item)
            goal = int(goal * np.clip(_OVERSHOOT * _ENOUGH_DRAWS / effective, *_GROWTH))
    return Sampled(_summary(target, draws), effective, r_hat, status)


def _summary(target: Target, draws: Draws) -> Summary:
    ranks = np.concatenate(draws.ranks)
    thetas = np.concatenate(draws.thetas)
    positions = np.array([np.bincount(item, minlength=target.size) for item in ranks.T])
    draw = partial(_draw, target, ranks, thetas)
    return Summary(positions / len(ranks), target.mean_thetas(ranks, thetas), draw)


def _draw(
    target: Target, ranks: Ints, thetas: Floats, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    rows = rng.choice(len(ranks), count, replace=count > len(ranks))
    orders = ranks[rows].argsort(axis=1)
    return orders, target.thetas_at(orders, thetas[rows], rng)
