"""Rough seconds of one core for a lattice. It is a count, not a clock, so limits act alike everywhere."""

import math

from flexval.problem import Problem
from flexval.solvers.lattice.binomial import widest
from flexval.solvers.lattice.layout import Layout
from flexval.solvers.lattice.trinomial import DENSE_NODES

_CALL = 2e-6


def is_binomial(problem: Problem) -> bool:
    return all(factor.is_gbm for factor in problem.market.factors)


def node_count(problem: Problem, steps: int, given: bool, longest: float | None = None) -> int:
    """The nodes at the widest step. `given` says that the caller chose the steps."""
    if given and is_binomial(problem):
        return int(widest(problem, steps) ** len(problem.market.factors))
    return math.prod(Layout(problem, steps, longest or problem.years / max(steps, 1), given).shape)


def seconds(problem: Problem, steps: int, nodes: int, given: bool) -> float:
    """One induction for one scenario."""
    rules, factors = problem.rules, len(problem.market.factors)
    roll = _CALL * (1 if is_binomial(problem) else 4) + nodes * (1e-8 if factors > 1 else 1e-9 if given else 3e-9)
    terms = sum(1 for amount in rules.amounts() if amount.factors for _ in amount.parts())
    each_step = len(rules.live) * roll + len(rules.moves) * (_CALL + nodes * 1e-9) + terms * nodes * 5e-10
    total = steps * each_step
    for move in rules.moves:
        if 0 < move.lag_years <= problem.years:
            window = min(move.latest_year, problem.years - move.lag_years) - move.earliest_year
            starts = len(problem.decision_years or ()) or max(window, 0) / problem.years * steps + 1
            crossing = move.lag_years / problem.years * steps * roll
            if factors == 1 and not (given and is_binomial(problem)) and nodes <= DENSE_NODES:
                crossing = min(crossing, 8 * _CALL + nodes**2 * 3e-10 + nodes**3 * 5e-10 / starts)
            total += starts * crossing
    return total


def lagged_bytes(problem: Problem, steps: int, nodes: int) -> float:
    """The memory for the values that wait for the start of their lag."""
    lags = sum(move.lag_years / problem.years for move in problem.rules.moves if 0 < move.lag_years <= problem.years)
    return 8 * nodes * min(lags * steps, len(problem.rules.moves) * len(problem.decision_years or range(steps)))
