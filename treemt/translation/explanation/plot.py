"""The trace of a search as a small SVG plot."""

import math
from collections.abc import Sequence

from treemt.decoding.trace import Improvement

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 480, 190, 60, 420, 12, 150  # pixels


def draw_trace(trace: Sequence[Improvement]) -> str:
    """The best score and the bound over the steps, which are on a logarithmic scale."""
    if len(trace) < 2 or not math.isfinite(trace[0].bound):
        return ""
    first, last = trace[0], trace[-1]

    def x(steps: int) -> float:
        return LEFT + (RIGHT - LEFT) * math.log1p(steps) / math.log1p(last.steps)

    def y(value: float) -> float:
        return TOP + (BOTTOM - TOP) * (first.bound - value) / (first.bound - first.score)

    def label(across: float, down: float, text: object, anchor: str, colour: str = "ink") -> str:
        place = f'x="{across:.0f}" y="{down + 4:.0f}" text-anchor="{anchor}"'
        return f'<text {place} fill="var(--{colour})">{text}</text>'

    parts = [f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="var(--line)"/>']
    for name, colour, shift in ("score", "accent", 0), ("bound", "bad", -13):
        values = [getattr(one, name) for one in trace]
        turns = "".join(f"H{x(a.steps):.1f}V{y(b):.1f}" for a, b in zip(trace, values, strict=True))
        style = f'fill="none" stroke="var(--{colour})" stroke-width="2"'
        parts += [
            f'<path d="M{LEFT} {y(values[0]):.1f}{turns}" {style}/>',
            label(LEFT - 6, y(values[0]), f"{values[0]:.2f}", "end"),
            label(RIGHT + 6, y(values[-1]) + shift, name, "start", colour),
        ]
    ticks = [0, *(10**n for n in range(13) if x(10**n) < RIGHT - 30), last.steps]
    parts += [label(x(steps), BOTTOM + 12, f"{steps:,}", "middle") for steps in ticks]
    parts.append(label((LEFT + RIGHT) / 2, BOTTOM + 28, "steps for each node", "middle"))
    summary = (
        f"In {last.steps:,} steps the score went from {first.score:.2f} to {last.score:.2f}, and"
        f" the bound from {first.bound:.2f} to {last.bound:.2f}."
    )
    return (
        f'<p class="note">The search, before any rescoring. {summary}</p>'
        f'<svg class="trace" role="img" aria-label="{summary}" viewBox="0 0 {WIDTH} {HEIGHT}"'
        f' style="max-width: {WIDTH}px" font-size="12">{"".join(parts)}</svg>'
    )
