"""Values one request."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexval import solvers
from flexval.parsing import parse
from flexval.results import Result
from flexval.valuation.advice import advise
from flexval.valuation.request import ValuationRequest


@np.errstate(all="ignore")
def estimate_work(request: ValuationRequest) -> float:
    return solvers.estimate(request.problem(), request.horizon.steps, request.method)


@np.errstate(all="ignore")
def value(request: ValuationRequest | Mapping[str, Any], detail: solvers.Detail = "full") -> Result:
    """Value a request, given as a model or as the JSON body of `POST /v1/valuations`.

    `detail="summary"` leaves out nodes, boundary, timing and distribution; `"value"` also leaves out a
    lattice's exercise probability. Raises `InputError` for a request that cannot be valued.
    """
    request = parse(ValuationRequest, request)
    problem = request.problem()
    solvers.estimate(problem, request.horizon.steps, request.method)
    result = solvers.solve(problem, request.horizon.steps, request.method, detail)
    result.warnings = advise(request, problem, result) + result.warnings
    return result
