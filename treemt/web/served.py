"""A model that is being served, and follows its folder when that is trained or tuned again."""

import sys
from dataclasses import dataclass, replace

from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.glossary import Glossary
from treemt.model.stored import model_stamp
from treemt.translation.translator import Translator


@dataclass(frozen=True)
class Opening:
    """All that a worker needs to open a model."""

    path: str
    config_path: str | None
    text: dict[str, str | None]  # settings of [text], with both languages
    glossary: Glossary | None = None

    def open(self) -> Translator:
        translator = Translator.open(self.path, self.config_path, self.text)
        translator.check_text()
        return replace(translator, request=replace(translator.request, glossary=self.glossary))


class ServedModel:
    def __init__(self, opening: Opening) -> None:
        self._opening, self._stamp = opening, model_stamp(opening.path)
        self.translator = opening.open()

    def refresh(self) -> bool:
        """Opens the model again if its files have changed, and says whether they had. While they do
        not open, as in the middle of a change, the model in memory goes on serving. A worker has no
        log, so it prints why."""
        if (stamp := model_stamp(self._opening.path)) == self._stamp:
            return False
        self._stamp = stamp
        try:
            self.translator = self._opening.open()
        except (TreemtError, OSError) as error:
            if model_stamp(self._opening.path) == stamp:  # or else it is still being changed
                print(f"warning: the model is served as it was before. {error}", file=sys.stderr)
        return True
