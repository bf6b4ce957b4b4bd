# SPDX-License-Identifier: GPL-2.0
"""What a benchmark declares, and how its rounds become a table."""

import math
import statistics
from typing import Callable, Hashable, NamedTuple, Optional


class Target(NamedTuple):
    """What a ratio must be."""

    text: str
    is_met: Callable[[float], bool]


def at_most(ratio):
    return Target(f"at most {ratio}", lambda found: found <= ratio)


def at_least(ratio):
    return Target(f"at least {ratio}", lambda found: found >= ratio)


def within(percent):
    return Target(f"within {percent} %", lambda found: abs(found - 1) <= percent / 100)


class Row(NamedTuple):
    """
    A figure of the measurement `ours`. `reference` is a number, or another measurement that has the
    same figure.
    """

    title: str
    figure: str
    ours: Hashable
    reference: Hashable
    target: Optional[Target] = None

    def cells(self, rounds):
        """Each ratio is taken within a round, so that a slow minute weighs on both its sides."""
        ours = [figures[self.ours][self.figure] for figures in rounds]
        references = [self.reference if isinstance(self.reference, (int, float))
                      else figures[self.reference][self.figure] for figures in rounds]
        ratios = [one / other for one, other in zip(ours, references)]
        ratio = statistics.median(ratios)
        verdict = ["", ""]
        if self.target:
            verdict = [self.target.text, "met" if self.target.is_met(ratio) else "missed"]
        return [self.title, f"{statistics.median(ours):.1f}",
                f"{statistics.median(references):.1f}", f"{ratio:.3f}",
                f"{min(ratios):.3f} to {max(ratios):.3f}", *verdict]


def percentile(values, percent):
    """By nearest rank."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def table(rows, rounds):
    """Markdown. `rounds` is a list of {measurement: {figure: value}}."""
    lines = [["Figure", "iorail", "Reference", "Ratio", "Over the rounds", "Target", "Result"],
             *(row.cells(rounds) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
