"""Solves many scenarios of one request together, along the engine's scenario axis."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from flexval import dotted, progress, solvers
from flexval.arrays import Ints
from flexval.kind import Columns
from flexval.problem import Problem
from flexval.solvers.choice import choose
from flexval.solvers.lattice import work
from flexval.solvers.lattice.convergence import Ladder
from flexval.solvers.lattice.solve import solve_scenarios
from flexval.valuation.request import ValuationRequest

BLOCK_NODES = 36_000
"""Scenarios are solved in blocks whose widest step has about this many nodes, so that it stays in the cache."""
BLOCK_AREA = 60_000_000
"""The most decisions that a block may have to keep."""

# Dates, speeds and correlations shape the lattice itself, so they cannot differ within a block.
_FREE = re.compile(
    r"rate\.value|parameters\.[^.]+"
    r"|process\.(factors\.[^.]+\.)?(initial|volatility|yield|drift|mean)"
    r"|payoff\.(.+\.)?(investment|exercise_value|salvage|factor|cost|saving|cash_flow|terminal_value)"
)


def can_vary(request: ValuationRequest, path: str) -> bool:
    if not _FREE.fullmatch(path) or not isinstance(dotted.read(request, path), float):
        return False
    problem = request.problem()
    factors = problem.market.factors
    if choose(problem, request.method)[0] != "lattice":
        return False
    if path.startswith("parameters."):  # A parameter that `t` is compared with is a date.
        shifted = dotted.write(request, path, dotted.read(request, path) + 0.123).problem()
        return all(
            a.dates() == b.dates()
            for a, b in zip(problem.rules.amounts(), shifted.rules.amounts(), strict=True)
        )
    if path.startswith("payoff."):
        return True
    if any(getattr(factor.process, "forward_curve", None) for factor in factors):
        return not path.startswith("process.")
    # On given steps beside a reverting factor, a GBM's own probabilities are part of the shared matrix.
    return request.horizon.steps is None or len({factor.is_gbm for factor in factors}) == 1


@np.errstate(all="ignore")
def solve_together(
    request: ValuationRequest, columns: Columns, detail: solvers.Detail = "summary"
) -> Mapping[str, list[Any]]:
    """The columns must hold valid values, at paths that `can_vary` allows."""
    count, steps = len(next(iter(columns.values()))), request.horizon.steps

    def problem_for(rows: Ints) -> Problem:
        varied = request
        for path, column in columns.items():
            varied = dotted.write(varied, path, column[rows])
        return varied.problem(len(rows))

    everything = problem_for(np.arange(count))
    solvers.estimate(everything, steps, request.method)
    if steps is None:
        ladder = Ladder(everything)
        length, nodes = ladder.steps(ladder.detail_level), ladder.nodes(ladder.detail_level)
    else:
        length, nodes = steps, work.node_count(everything, steps, True)
    size = max(
        1, min(BLOCK_NODES // nodes, BLOCK_AREA // (nodes * (length + 1) * (1 + len(everything.rules.moves))))
    )
    found: dict[str, list[Any]] = {}
    for first in range(0, count, size):
        block = np.arange(first, min(first + size, count))
        with progress.share(first / count, (block[-1] + 1) / count):
            figures = solve_scenarios(
                problem_for(block), steps, lambda rows, block=block: problem_for(block[rows]), detail
            )
        for name, column in figures.columns(len(block)).items():
            found.setdefault(name, []).extend(column)
    return found
