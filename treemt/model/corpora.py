"""What a model keeps apart of its corpora, and of any further target text."""

from dataclasses import dataclass, field

from treemt.components.lm.mixture import Components
from treemt.components.lm.target import TargetModel
from treemt.components.rules.mixture import DIRECTIONS, CorpusCounts
from treemt.core.learning.encoder_decoder import EncoderDecoder
from treemt.model.domain_file import Domain

SOURCE_LM, GENERAL = "source_lm", "general"
OWN_SHARE = 0.8  # of a corpus in the domain of its name, until that is tuned


@dataclass(frozen=True)
class Corpora:
    names: list[str] = field(default_factory=list)  # none if its one corpus has no name
    counts: CorpusCounts | None = None
    source_lm: TargetModel | None = None  # tells a sentence's domain
    # By language model. The texts are the corpora's, and then any monolingual one.
    components: dict[str, Components] = field(default_factory=dict)
    rescorers: list[dict[str, EncoderDecoder]] = field(
        default_factory=list
    )  # after the first corpus's

    @property
    def sizes(self) -> dict[str, int]:
        """The number of weights in each mixture."""
        sizes = dict.fromkeys(DIRECTIONS if self.counts else (), len(self.names))
        return sizes | {name: len(x.probabilities) + 1 for name, x in self.components.items()}

    def untuned_domains(self) -> dict[str, Domain]:
        def weights(size: int, own: int) -> list[float]:
            return [OWN_SHARE if n == own else (1 - OWN_SHARE) / (size - 1) for n in range(size)]

        return {
            name: Domain(name, n, {key: weights(size, n) for key, size in self.sizes.items()})
            for n, name in enumerate(self.names or [GENERAL] * bool(self.sizes))
        }
