"""Sums up the common kinds of warning of a run, which would be too many to show one by one."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from treemt.translation.results import SUMMED_UP, TranslationWarning

SHOWN = 3  # warnings of each kind


@dataclass
class Summary:
    remedy: str  # where all of them can be seen
    counts: Counter[str] = field(default_factory=Counter)  # by kind
    examples: dict[str, list[str]] = field(default_factory=dict)

    def add(self, place: str, warnings: Iterable[TranslationWarning]) -> None:
        for warning in (warning for warning in warnings if warning.kind in SUMMED_UP):
            self.counts[warning.kind] += 1
            if self.counts[warning.kind] <= SHOWN:
                report = f"{place}: {warning.message}" if place else warning.message
                self.examples.setdefault(warning.kind, []).append(report)

    def log(self) -> None:
        """Logs the first warnings of each kind, and how many more there are."""
        for kind in filter(self.counts.get, SUMMED_UP):
            lines = [f"{kind} ({self.counts[kind]:,}):", *self.examples[kind]]
            if (more := self.counts[kind] - SHOWN) > 0:
                lines.append(f"and {more:,} more. {self.remedy}".strip())
            logging.getLogger("treemt").warning("\n  ".join(lines))
