"""Standings and perplexities as tables and plots."""

from collections.abc import Iterator
from typing import Any

from treemt.data.syntax.drawing import printable
from treemt.tools.ranking.perplexity import SIZES, Curves
from treemt.tools.ranking.standings import Standings

SHOWN_PAIRS = 10


def standings_table(found: Standings) -> Iterator[str]:
    systems = sorted(found.systems, key=lambda system: system.group)
    yield "  ranks  ability      95% interval  comparisons  system"
    for before, system in zip([systems[0], *systems], systems, strict=False):
        if before.group != system.group:
            yield "\nNo comparison links these systems to those above:"
        elif before.cluster != system.cluster:
            yield "-" * 55
        ranks, (low, high) = "-".join(map(str, dict.fromkeys(system.ranks))), system.interval
        figures = f"{system.ability:7.3f}  {low:6.3f} to {high:6.3f}  {system.comparisons:11,}"
        yield f"{ranks:>7}  {figures}  {printable(system.name)}"
    pairs = [" with ".join(pair) for pair in found.never_compared]
    if len(pairs) > SHOWN_PAIRS:
        pairs[SHOWN_PAIRS:] = [f"and {len(pairs) - SHOWN_PAIRS} more, which --json lists"]
    for title, names in (
        ("Never ranked", found.unranked),
        ("Never compared", pairs),
        ("Judges who agree with the others no more than by chance", found.random_judges),
    ):
        if names:
            yield f"\n{title}: {printable('; '.join(names))}"


def perplexity_table(curves: Curves) -> Iterator[str]:
    yield f"{'comparisons':20}" + "".join(f"{size:7}" for size in SIZES)
    for name, curve in curves.items():
        yield f"{name:20}" + "".join(f"{value:7.3f}" for value in curve.values())


def draw_standings(found: Standings, figure: Any) -> None:
    figure.set_size_inches(8, 1 + len(found.systems) / 4)
    panel = figure.subplots()
    for row, system in enumerate(found.systems):
        colour = f"C{(system.cluster + system.group) % 2}"
        panel.plot(system.interval, [row, row], colour, system.ability, row, colour + "o")
    names = [printable(system.name)[:50] for system in found.systems]
    panel.set_yticks(range(len(names)), names, parse_math=False)
    panel.set(xlabel="ability and 95% interval; colours part the clusters")
    panel.invert_yaxis()
    panel.grid(alpha=0.3)


def draw_perplexities(curves: Curves, panel: Any) -> None:
    for name, curve in curves.items():
        panel.semilogx([*curve], [*curve.values()], "o-", label=name, markersize=3)
    panel.set_xticks(SIZES, map(str, SIZES))
    panel.minorticks_off()
    panel.set(xlabel="comparisons learned from", ylabel="held-out perplexity")
    panel.grid(alpha=0.3)
