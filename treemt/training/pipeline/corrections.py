"""The corrections of a build's earlier model, as a further corpus for the next."""

import logging
from dataclasses import dataclass
from pathlib import Path

from treemt.components.memory.journal import Journal
from treemt.components.memory.segments import plain
from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.corrections import Correction
from treemt.training.pipeline.variables import Variables


@dataclass(frozen=True)
class Corrected:
    corrections: list[Correction]  # the latest of each source
    folder: Path

    @property
    def files(self) -> dict[str, Path]:
        return {side: self.folder / side for side in ("source", "target")}

    @property
    def texts(self) -> dict[Path, str]:
        """What those files hold. It is empty without corrections, so that none lingers there."""
        return {
            path: "".join(" ".join(getattr(x, side).split()) + "\n" for x in self.corrections)
            for side, path in self.files.items()
            if self.corrections or path.exists()
        }


def corrections_for(given: Variables) -> Corrected:
    option, model = given.naming("WITH_CORRECTIONS"), given.work / "model"
    entries = Journal(model).read() if given.with_corrections else []
    if given.with_corrections and any(x.keys() & {"trees", "align"} for x in given.training_sets):
        raise TreemtError(
            f"{option} needs a corpus of plain text, since corrections have no trees or links of"
            " yours. Leave it out: the new model still gets them as corrections."
        )
    if given.with_corrections and not entries:
        logging.getLogger("treemt").warning(
            f"{model} has no corrections, so {option} adds nothing."
        )
    latest = {plain(entry.source): entry for entry in entries}
    return Corrected([*latest.values()], given.work / "corrections")
