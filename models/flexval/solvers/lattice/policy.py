"""The decisions that the induction found, kept in memory that grows with the lattice's width."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flexval.arrays import Ints
from flexval.problem import Rules

RAW_BYTES = 1 << 22
"""Masks are kept as they are up to this size in all, and run-length encoded after it."""


class Policy:
    """For each step, the open moves in order, each with the nodes where it beats all that came before.

    A share is a mask, or fractions where a decision's edge was averaged over cells.
    """

    def __init__(self, rules: Rules, steps: int, encode: bool) -> None:
        self._rules = rules
        self._steps: list[tuple[tuple[int, Any], ...]] = [()] * (steps + 1)
        self._room = RAW_BYTES if encode else np.inf

    def add(self, step: int, move: int, share: Any) -> None:
        self._room -= share.size
        if self._room < 0:
            flat = share.reshape(-1)
            starts = np.concatenate(([0], (flat[1:] != flat[:-1]).nonzero()[0] + 1, [flat.size]))
            share = (flat[starts[:-1]], starts[1:] - starts[:-1], share.shape)
        self._steps[step] += ((move, share),)

    def soften(self, step: int, move: int, soften: Callable[[Any], Any]) -> None:
        """Replace the mask just added for `move`, if decisions are kept at this step."""
        if self._steps[step]:
            _, mask = self.at(step)[-1]
            self._steps[step] = self._steps[step][:-1]
            self.add(step, move, soften(mask))

    def at(self, step: int) -> list[tuple[int, Any]]:
        return [
            (move, share[0].repeat(share[1]).reshape(share[2]) if type(share) is tuple else share)
            for move, share in self._steps[step]
        ]

    def chosen(self, step: int, mode: int, shape: tuple[int, ...]) -> Ints:
        """The move made at each node, or -1 for waiting."""
        chosen = np.full(shape, -1)
        for move, share in self.at(step):
            if self._rules.moves[move].source == mode:
                chosen[share if share.dtype == bool else share > 0.5] = move
        return chosen
