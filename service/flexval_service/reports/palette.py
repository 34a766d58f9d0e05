"""One colour for each action, the same in every chart and workbook of a run.

The hues are Okabe and Ito's, which readers with any common colour blindness can tell apart.
"""

from collections.abc import Iterable

from flexval.results import WAIT

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
HUES = (BLUE, ORANGE, GREEN, "#CC79A7", VERMILION, "#56B4E9", "#F0E442")
INK, MUTED, GREY, RULE = "#1B2733", "#55626F", "#9AA5B1", "#E2E6EA"
OTHERS = "(others)"


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white, so that dark text stays readable on it."""
    return "#" + "".join(f"{round(255 - (255 - part) * strength):02X}" for part in bytes.fromhex(colour[1:]))


class Palette:
    """Waiting is grey. Names beyond the hues share one entry, rather than repeat another's colour."""

    def __init__(self, names: Iterable[str]):
        acting = [name for name in dict.fromkeys(names) if name != WAIT]
        self._colours = {WAIT: GREY, **dict(zip(acting, HUES, strict=False))}

    def entry(self, name: str) -> str:
        """What a legend calls it."""
        return name if name in self._colours else OTHERS

    def colour(self, name: str) -> str:
        return self._colours.get(name, MUTED)

    def scale(self, used: Iterable[str]) -> dict[str, list[str]]:
        entries = {self.entry(name) for name in used}
        domain = [name for name in (*self._colours, OTHERS) if name in entries]
        return {"domain": domain, "range": [self.colour(name) for name in domain]}
