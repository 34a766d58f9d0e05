"""A trinomial lattice for any mix of one or two processes, on equal or unequal steps.

Each factor's deviation u = volatility z lives on a fixed grid of z, and the known path is added back step by
step. Each node branches to the three nodes around its expected z, with chances that match the exact mean and
variance of the step. The branches depend only on speeds, correlation and dt, so scenarios share them.

With two factors one leads, and the other branches around its mean given the leader's move, with the variance
that is left. That is a probability at any correlation. Near -1 and 1 the follower's spacing is a whole
fraction of the move that the leader gives it, so that the move lands on a node.
"""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from flexval.arrays import Floats, Ints
from flexval.problem import Problem
from flexval.processes.factors import Factor
from flexval.solvers.lattice.base import CUT, Lattice, Window, check_range, tilt
from flexval.solvers.lattice.binomial import Branching

TWO_FACTOR_CUT = 5.5
"""The chance of going further is 4e-8, far below the 1e-3 that two factors are solved to."""
FINEST_FOLLOWER = 4
"""The follower's spacing is at least the move it gets from the leader divided by this."""
EXAMINED = (3.0, 2.0)
"""The boundary covers at least this many of the horizon's standard deviations, for one and two factors."""
DENSE_NODES = 2500
"""Up to this width, a lag is crossed with one power of the transition matrix."""


class Axis(NamedTuple):
    spacing: float
    half: int
    """Nodes on each side of today's."""
    stride: float = 1.0
    """The most nodes that one step's shock can move it."""
    textbook: Branching | None = None
    """Set for a GBM on given steps, which keeps its binomial branching."""


def _three_ways(expected: Any, variance: Any) -> tuple[Ints, Floats]:
    """The three nearest nodes and their chances, on a new first axis. Both arguments are in nodes."""
    middle = np.rint(expected)
    miss = expected - middle
    second_moment = np.clip(variance + miss**2, np.abs(miss), 1)
    chances = np.array([(second_moment + miss) / 2, 1 - second_moment, (second_moment - miss) / 2])
    return np.array([middle + 1, middle, middle - 1], dtype=np.int64), chances


class Layout:
    """The grid of each factor. It is cheap, so it also serves to estimate the work."""

    def __init__(self, problem: Problem, steps: int, dt: float, textbook: bool) -> None:
        self.market = problem.market
        factors = problem.market.factors
        self.leader = int(len(factors) == 2 and factors[1].is_gbm and not factors[0].is_gbm)
        self.deviations = (CUT if len(factors) == 1 else TWO_FACTOR_CUT) + tilt(problem)
        leader, dt = factors[self.leader], dt or 1.0
        if textbook and leader.is_gbm:
            branching = Branching.of(leader, dt)
            first = Axis(math.sqrt(dt), min(steps, branching.reach(steps, self.deviations)), 1, branching)
        else:
            first = self._axis(leader, math.sqrt(3 * leader.unit_variance(dt)), 1, steps, problem.years)
        self.axes = [first]
        if len(factors) == 2:
            pull, left = self.split(dt, first)
            spacing = max(math.sqrt(3 * left), abs(pull) * first.spacing / FINEST_FOLLOWER)
            stride = 1 + abs(pull) * first.spacing / spacing * (2 if first.textbook or leader.speed else 1)
            self.axes.insert(
                1 - self.leader, self._axis(factors[1 - self.leader], spacing, stride, steps, problem.years)
            )
        self.shape = tuple(2 * axis.half + 1 for axis in self.axes)

    def _axis(self, factor: Factor, spacing: float, stride: float, steps: int, years: float) -> Axis:
        half = math.ceil(self.deviations * math.sqrt(factor.unit_variance(years)) / spacing + stride)
        return Axis(spacing, min(half, math.ceil(stride) * steps), stride)

    def split(self, dt: float, first: Axis) -> tuple[float, float]:
        """The follower's expected shock for each unit of the leader's, and the variance that is left."""
        covariance = self.market.unit_covariance(dt)
        lead, follow = covariance[self.leader, self.leader], covariance[1 - self.leader, 1 - self.leader]
        explained = covariance[0, 1] / math.sqrt(lead)
        if first.textbook:
            lead = 4 * first.textbook.up * (1 - first.textbook.up) * dt
        if lead <= 0:
            return 0.0, follow
        return explained / math.sqrt(lead), max(follow - explained**2, 0.0)

    def branches(self, dt: float) -> tuple[list[Ints], Floats]:
        """Where each branch ends on each axis, in nodes above today's, and its chance: (*nodes, branches)."""
        factor, first = self.market.factors[self.leader], self.axes[self.leader]
        here = np.arange(first.half, -first.half - 1, -1)
        if first.textbook:
            up = float(first.textbook.up)
            expected = here + 2 * up - 1
            ends, chances = np.array([here + 1, here - 1]), np.repeat([[up], [1 - up]], len(here), axis=1)
        else:
            expected = here * math.exp(-factor.speed * dt)
            ends, chances = _three_ways(expected, factor.unit_variance(dt) / first.spacing**2)
        if len(self.axes) == 1:
            return [ends.T], chances.T
        follower, second = self.market.factors[1 - self.leader], self.axes[1 - self.leader]
        pull, left = self.split(dt, first)
        pushed = pull * (ends - expected) * first.spacing / second.spacing
        faded = np.arange(second.half, -second.half - 1, -1) * math.exp(-follower.speed * dt)
        second_ends, second_chances = _three_ways(pushed[..., None] + faded, left / second.spacing**2)

        def arrange(values: Any) -> Any:
            flat = np.broadcast_to(values, second_ends.shape).reshape(-1, len(here), len(faded))
            return flat.transpose(1 + self.leader, 2 - self.leader, 0)

        both = [arrange(ends[..., None]), arrange(second_ends)]
        return both[:: 1 - 2 * self.leader], arrange(chances[..., None] * second_chances)


class TrinomialLattice(Lattice):
    """Every step has the whole grid. Nodes that cannot be reached yet are computed and never read."""

    def __init__(self, problem: Problem, times: Floats, textbook: bool) -> None:
        super().__init__(problem, times)
        dt = times[1:] - times[:-1]
        self.layout = Layout(problem, self.last, float(dt.max(initial=0)), textbook)
        self.axes = self.layout.axes
        self.centred = self.last > 0 and any(axis.textbook and axis.textbook.centred for axis in self.axes)
        _, first, kind = np.unique(
            (dt / dt.max(initial=1e-300)).round(9), return_index=True, return_inverse=True
        )
        self._lengths: list[float] = dt[first].tolist()
        self._kind: list[int] = kind.tolist()
        """Which of the distinct step lengths each step has."""
        self._discounts = [np.exp(-problem.rate * length) for length in self._lengths]
        self._matrices = lru_cache(16)(self._build)
        self._powers = lru_cache(8)(
            lambda kind, count: np.linalg.matrix_power(self._matrices(kind)[0].toarray(), count)
        )
        self._nodes = math.prod(self.layout.shape)
        self._kernels = None
        if self.rank == 1 and self.factors[0].is_gbm and self.last:
            self._kernels = [self._central(0, length)[1] for length in self._lengths]
            self._discounted = [
                k * discount for k, discount in zip(self._kernels, self._discounts, strict=True)
            ]
        self._deviations = [
            self.along(i, np.arange(axis.half, -axis.half - 1, -1.0)[None] * axis.spacing)
            * factor.process.volatility
            for i, (axis, factor) in enumerate(zip(self.axes, self.factors, strict=True))
        ]
        self._offsets = [self._offset(axis) for axis in range(len(self.axes))]

    def _central(self, axis: int, dt: float) -> tuple[Floats, Floats]:
        """The moves in z from today's node, and their chances."""
        if len(self.axes) == 1:
            ends, chances = _three_ways(0.0, dt / self.axes[0].spacing ** 2)
            return ends * self.axes[0].spacing, chances
        all_ends, all_chances = self.layout.branches(dt)
        return all_ends[axis][self.root()] * self.axes[axis].spacing, all_chances[self.root()]

    def _offset(self, axis: int) -> Floats:
        """The known path, adjusted so that the lattice's own E[x] is exact at every step."""
        factor, grid = self.factors[axis], self.axes[axis]
        times, volatility = self.by_step(self.times), factor.process.volatility
        offset: Floats
        if grid.textbook:
            grid.textbook.check_range(factor, self.last, self.layout.deviations, self.problem.years)
            offset = self.by_step(np.arange(self.last + 1.0)) * grid.textbook.trend
            return offset
        offset = factor.offset(times) + np.zeros(self.scenario_shape)
        if not factor.logarithmic or not self.last:
            return offset
        edge = volatility * grid.half * grid.spacing
        check_range(factor, np.maximum(offset.max(axis=0), 0) + edge, self.problem.years)
        if factor.is_gbm:
            moves = (self._central(axis, length) for length in self._lengths)
            growth = np.array(
                [np.log(np.exp(np.multiply.outer(volatility, z)) @ chances) for z, chances in moves]
            )
            achieved = np.concatenate([growth[:1] * 0, np.cumsum(growth[self._kind], axis=0)])
        else:
            levels = np.exp(self._deviations[axis]).reshape(2 * grid.half + 1, -1)
            achieved = np.log([marginal[axis] @ levels for marginal in self._marginals])
        offset = (
            offset
            + factor.convexity(times)
            - self.by_step(achieved.reshape(len(achieved), *np.shape(volatility)))
        )
        return offset

    @cached_property
    def _marginals(self) -> list[list[Floats]]:
        mass = np.zeros(self.layout.shape)
        mass[self.root()] = 1.0
        found = []
        for step in range(self.last + 1):
            found.append([mass] if mass.ndim == 1 else [mass.sum(axis=1), mass.sum(axis=0)])
            if step < self.last:
                mass = self._apply(self._matrices(self._kind[step])[1], mass)
        return found

    def _build(self, kind: int) -> tuple[Any, Any]:
        """One step's transition matrix and its transpose. A branch that would leave the grid stops at its edge."""
        from scipy.sparse import csr_array

        ends, chances = self.layout.branches(self._lengths[kind])
        places = tuple(axis.half - end for axis, end in zip(self.axes, ends, strict=True))
        columns = np.ravel_multi_index(places, self.layout.shape, mode="clip").astype(np.int32)
        starts = np.arange(0, chances.size + 1, chances.shape[-1], dtype=np.int32)
        matrix = csr_array((chances.ravel(), columns.ravel(), starts), shape=(self._nodes, self._nodes))
        return matrix, matrix.T

    def _apply(self, matrix: Any, values: Floats) -> Floats:
        flat = values.reshape(self._nodes, *values.shape[len(self.axes) :])
        result: Floats = (matrix @ flat).reshape(values.shape)
        return result

    def shape(self, step: int) -> tuple[int, ...]:
        return self.layout.shape + self.scenario_shape

    def root(self) -> tuple[int, ...]:
        return tuple(axis.half for axis in self.axes)

    def top(self, step: int, axis: int) -> int:
        return (step if self.axes[axis].textbook else self._reach[axis][step]) - self.axes[axis].half

    def places(self, step: int, axis: int, cut: slice) -> list[int]:
        places = super().places(step, axis, cut)
        return [place // 2 for place in places] if self.axes[axis].textbook else places

    def shift(self, axis: int, steps: Ints) -> Floats:
        shift: Floats = self._offsets[axis][steps] + self._deviations[axis]
        return shift

    def level(self, axis: int, steps: Ints) -> Floats:
        if not self.factors[axis].logarithmic or self.axes[axis].textbook:
            return super().level(axis, steps)
        level: Floats = self.factors[axis].level(self._offsets[axis][steps]) * np.exp(self._deviations[axis])
        return level

    def back(self, values: Floats, step: int) -> Floats:
        kind = self._kind[step]
        if self._kernels:
            return np.correlate(values, self._discounted[kind], "same")
        expected = self._apply(self._matrices(kind)[0], values)
        expected *= self._discounts[kind]
        return expected

    def forward(self, mass: Floats, step: int) -> Floats:
        kind = self._kind[step]
        if self._kernels:
            return np.correlate(mass, self._kernels[kind], "same")
        return self._apply(self._matrices(kind)[1], mass)

    def _leaps(self, count: int) -> bool:
        return count > 8 and len(self._lengths) == len(self.axes) == 1 and self._nodes <= DENSE_NODES

    def back_from(self, values: Floats, step: int, arrival: int) -> Floats:
        if not self._leaps(arrival - step):
            return super().back_from(values, step, arrival)
        expected: Floats = self._powers(0, arrival - step) @ values * self._discounts[0] ** (arrival - step)
        return expected

    def forward_to(self, mass: Floats, step: int, arrival: int) -> Floats:
        if not self._leaps(arrival - step):
            return super().forward_to(mass, step, arrival)
        return self._apply(self._powers(0, arrival - step).T, mass)

    @cached_property
    def _reach(self) -> list[list[int]]:
        """How many nodes from today's each axis can be, by step."""
        found = []
        for axis, factor in zip(self.axes, self.factors, strict=True):
            reach, kept = [0], [math.exp(-factor.speed * length) for length in self._lengths]
            for kind in self._kind:
                reach.append(min(axis.half, round(reach[-1] * kept[kind] + axis.stride - 1) + 1))
            found.append(reach)
        return found

    def window(self, step: int, deviations: float) -> Window:
        windows = []
        for axis, factor, reach in zip(self.axes, self.factors, self._reach, strict=True):
            if axis.textbook:
                side = min(reach[step], axis.textbook.reach(step, deviations))
                side -= (step - side) % 2
            else:
                spread = math.sqrt(factor.unit_variance(self.times[step])) / axis.spacing
                side = min(reach[step], math.ceil(deviations * spread))
            windows.append(slice(axis.half - side, axis.half + side + 1, 2 if axis.textbook else 1))
        return tuple(windows)

    def examined(self, step: int) -> Window:
        # The grid also holds levels that cannot be reached yet, which gives a trigger for today.
        shown = self.shown(step)
        if self.patched or any(axis.textbook for axis in self.axes):
            return shown
        wide = self.window(self.last, EXAMINED[len(self.axes) - 1])
        return tuple(min(pair, key=lambda window: window.start) for pair in zip(shown, wide, strict=True))

    def trimmed(self) -> bool:
        sides = zip(self.axes, self.shown(self.last), self._reach, strict=True)
        return any(axis.half - window.start < reach[-1] for axis, window, reach in sides)

    def resolved(self) -> Any:
        """The steps at which the factors have spread over enough nodes for a cell average to mean something."""
        pairs = zip(self.factors, self.axes, strict=True)
        return np.all([f.unit_variance(self.times) > 0.3 * axis.spacing**2 for f, axis in pairs], axis=0)
