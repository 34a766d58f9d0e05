"""Values one request."""

from collections.abc import Mapping
from typing import Any

from flexval import solvers
from flexval.arrays import numerical
from flexval.parsing import parse
from flexval.results import Result
from flexval.valuation.advice import advise
from flexval.valuation.request import ValuationRequest


@numerical
def estimate_work(request: ValuationRequest) -> float:
    return solvers.estimate(request.problem(), request.horizon.steps, request.method)


def value(request: ValuationRequest | Mapping[str, Any], detail: solvers.Detail = "full") -> Result:
    """Value a request, given as a model or as the JSON body of `POST /v1/valuations`.

    `detail="summary"` leaves out nodes, boundary, timing and distribution; `"value"` also leaves out a
    lattice's exercise probability. Raises `InputError` for a request that cannot be valued.
    """
    request = parse(ValuationRequest, request)
    estimate_work(request)
    return run(request, detail)


@numerical
def run(request: ValuationRequest, detail: solvers.Detail = "full") -> Result:
    """Value a request that `estimate_work` has found within the limits."""
    problem = request.problem()
    result = solvers.solve(problem, request.horizon.steps, request.method, detail)
    result.warnings = advise(request, problem, result) + result.warnings
    return result
