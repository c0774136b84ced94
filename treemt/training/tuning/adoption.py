"""Gives a model the tuning of another, which was trained alike on fewer pairs."""

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.filesystem import locked
from treemt.core.storage.folder import Folder
from treemt.core.storage.output import TUNED_WEIGHTS, output_file
from treemt.core.storage.pack import check_not_packed, content_of, exists
from treemt.features import word_pairs
from treemt.features.preferences import Preferences
from treemt.model import confidence, domain_file
from treemt.model.description import pairs_of
from treemt.model.stored import (
    current_score,
    fitted,
    read_config,
    store_fitted,
    write_weights,
)


def adopt_tuning(model: Folder, tuned: Folder) -> None:
    """Copies the weights, the domains, the preferences and the confidence. The dev score keeps the
    number of pairs of the model that reached it."""
    if not exists(tuned.path / TUNED_WEIGHTS):
        raise TreemtError(f"{tuned.path} is not tuned. Run `treemt tune` on it first.")
    grammars = {read_config(folder, tuned=False).extract.grammar for folder in (model, tuned)}
    if len(grammars) > 1 or model.meta.get("corpora") != tuned.meta.get("corpora"):
        raise TreemtError(
            f"{model.path} and {tuned.path} differ in their grammar or their corpora, so one's"
            " weights do not suit the other. Tune it with --trees and --reference."
        )
    check_not_packed(model.path)
    with locked(model.path.resolve()):
        for name in domain_file.FILE, word_pairs.FILE:
            if exists(tuned.path / name):
                with output_file(model.path / name) as file:
                    file.write(content_of(tuned.path / name))
        for key in confidence.KEY, Preferences.name:
            if found := fitted(tuned).get(key):
                store_fitted(model.path, key, found)
        score = {"pairs": pairs_of(tuned)} | current_score(tuned, "dev")
        write_weights(model, content_of(tuned.path / TUNED_WEIGHTS).decode(), score)
