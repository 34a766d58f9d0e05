"""The switching problem, which every payoff and study is a description of.

At each decision step the holder makes at most one move, and then the mode pays its cash flow times dt; at
the last step it pays its terminal value instead. With S the value of staying and V the value before deciding:

    S_m(i) = cash_flow_m dt + E[discount V_m(i + 1)]         S_m(last) = terminal_value_m
    V_m(i) = max(S_m(i), gain_k + E[discount S_n(i + lag_k)] for each move k from m to n)
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flexval.amounts.tree import TIME, ZERO, Amount
from flexval.arrays import Value, finite, largest
from flexval.errors import InputError
from flexval.processes.factors import Market
from flexval.results import WAIT

INITIAL = 0
"""The index of the mode that a project starts in."""


@dataclass(frozen=True)
class Mode:
    name: str
    cash_flow: Amount = ZERO
    terminal_value: Amount = ZERO
    shown: bool = True
    """Whether results list it. Modes that only keep the books are left out."""
    obliged: bool = False
    """Whether a move must be made whenever one is open, as at a stage of a staged project."""
    leave_by: float | None = None
    """The year by which the project must have left this mode."""


@dataclass(frozen=True)
class Move:
    name: str
    source: int
    target: int
    gain: Amount = ZERO
    """Received when the move is made: the negative of its cost."""
    lag_years: float = 0.0
    earliest_year: float = 0.0
    latest_year: float = math.inf
    exercises: bool = True
    """Whether `exercise_probability` counts it."""
    committed: bool = False
    """Whether the plan behind the static value makes it as soon as it is open."""


@dataclass(frozen=True)
class Rules:
    """What the holder has: the part of a problem that a payoff describes."""

    modes: tuple[Mode, ...]
    moves: tuple[Move, ...]
    static: int | Amount
    """The value without flexibility: that of a mode, or an amount received at once."""
    holding: Amount = ZERO
    """An asset owned whatever is decided. It adds to both the value and the static value."""
    dates: tuple[tuple[str, float], ...] = ()
    """Each date that must fall on a step, with the field that gave it."""
    lags: tuple[tuple[str, float], ...] = ()
    """Each lag, which must be a whole number of steps, with the field that gave it."""

    @cached_property
    def live(self) -> tuple[int, ...]:
        """The modes that can be worth anything. The rest are endings, worth zero."""
        sources = {move.source for move in self.moves}
        return tuple(
            index
            for index, mode in enumerate(self.modes)
            if index in sources or not (mode.cash_flow.is_zero and mode.terminal_value.is_zero)
        )

    @cached_property
    def exercising(self) -> tuple[int, ...]:
        """The moves whose first use is what `exercise_probability` measures."""
        return tuple(i for i, move in enumerate(self.moves) if move.exercises and move.source == INITIAL)

    @cached_property
    def deciding(self) -> list[int]:
        """The modes that results list and that have a move to make."""
        return sorted({move.source for move in self.moves if self.modes[move.source].shown})

    @cached_property
    def action_names(self) -> Any:
        """Each move's name, to be indexed by moves. Index -1 is waiting."""
        return np.array([*(move.name for move in self.moves), WAIT], dtype=object)

    @cached_property
    def growth(self) -> float:
        """A power of the factors that bounds every amount."""
        return max(amount.growth() for amount in self.amounts())

    def amounts(self) -> Iterator[Amount]:
        for mode in self.modes:
            yield mode.cash_flow
            yield mode.terminal_value
        for move in self.moves:
            yield move.gain


@dataclass(frozen=True, eq=False)
class Problem:
    market: Market
    rules: Rules
    rate: Value
    """The continuous rate that discounts."""
    years: float
    decision_years: tuple[float, ...] | None = None
    """None means at every step."""
    scenarios: int | None = None
    """The length of the scenario axis, when any number above is an array."""

    @cached_property
    def _now(self) -> dict[str, Any]:
        return {TIME: 0.0} | {factor.name: factor.process.initial for factor in self.market.factors}

    @cached_property
    def log_spread(self) -> float:
        """The largest standard deviation of any factor's logarithm at the horizon."""
        factors = [factor for factor in self.market.factors if factor.logarithmic]
        return max((largest(f.process.volatility) * math.sqrt(f.unit_variance(self.years)) for f in factors), default=0)

    def today(self, amount: Amount) -> Any:
        """An amount at today's levels, with the scenario axis if there is one."""
        value = amount(self._now)
        if not finite(value):
            raise amount.not_finite(np.ravel(value)[0], {name: np.ravel(x)[0] for name, x in self._now.items()})
        return value if self.scenarios is None else value + np.zeros(self.scenarios)

    def overflow(self) -> InputError:
        return InputError(
            "horizon.years",
            f"The amounts overflow over {self.years:g} years. Rates and volatilities are fractions, so 5% is 0.05. "
            "Check them, or shorten the horizon.",
            "out_of_range",
        )

    @property
    def tolerance(self) -> float:
        """The relative error that is aimed at when the solver chooses the steps."""
        return 1e-4 if len(self.market.factors) == 1 else 1e-3

    def scale(self) -> Any:
        """The size of the largest amount today, against which an error can be called negligible."""
        scale: Any = 0.0
        for size in (amount.size()(self._now) for amount in self.rules.amounts() if not amount.is_zero):
            scale = np.maximum(scale, np.where(np.isfinite(size), size, 0.0))
        return scale

    @property
    def static_is_feasible(self) -> bool:
        """Whether the holder may follow the plan behind the static value, and so never has less than it."""
        static = self.rules.static
        if isinstance(static, Amount):
            return static.is_zero or self.decision_years is None or 0 in self.decision_years
        return self.rules.modes[INITIAL].leave_by is None
