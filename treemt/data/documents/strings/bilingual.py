"""What the bilingual XML formats share."""

from collections.abc import Iterable

from treemt.data.documents import xml
from treemt.data.documents.passages import NOTE, Key
from treemt.data.documents.source import Source
from treemt.data.documents.strings.inline import InlineReader, nodes_of
from treemt.data.documents.strings.keyed import Keyed
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.outline import Entry


class Segment:
    """A source element that gets a translation."""

    def __init__(self, source: xml.Element, message: Message) -> None:
        self.source, self.message = source, message
        self.subflows: list[tuple[xml.Element, Message]] = []

    @property
    def notes(self) -> list[str]:
        return [*dict.fromkeys(x for _, passage in self.message.passages for x in passage.notes)]

    def fill(self, target: xml.Element) -> None:
        for subflow, message in self.subflows:
            subflow.nodes = nodes_of(message)
        target.nodes = nodes_of(self.message, xml.has_cdata(self.source.nodes))


class BilingualXml(Keyed):
    is_bilingual, unencodable = True, "xmlcharrefreplace"

    def __init__(self, source: Source) -> None:
        self.xml = xml.Xml(source)
        super().__init__(source, self.xml.file)
        self.outline = Entry("", self.xml.root.start, self.xml.root.stop)

    def segment(
        self, source: xml.Element, key: Key, reader: InlineReader, keeps_blanks: bool
    ) -> Segment | None:
        """Adds the passages of a source element. None if it has nothing that can be translated."""
        pieces = reader.pieces(source)
        subflows, reader.subflows = reader.subflows, []
        if not (message := self.message(pieces, source.start, key, None, keeps_blanks)):
            return None
        segment = Segment(source, message)
        for n, subflow in enumerate(subflows):
            pieces = InlineReader(True).pieces(subflow)
            if inner := self.message(pieces, subflow.start, (*key, str(n))):
                segment.subflows.append((subflow, inner))
        return segment


def leaf(element: xml.Element, key: str, states: Iterable[str]) -> Entry:
    """An entry whose text changes with whatever a person may do to it."""
    return Entry(key, element.start, element.stop, text=" ".join([*element.text.split(), *states]))


def renew_notes(parent: xml.Element, texts: list[str], is_redone: bool) -> list[xml.Element]:
    """Makes note elements. If the draft `is_redone`, the earlier one's are taken out of
    `parent`."""
    for note in parent.children("note") if is_redone else ():
        if note.text.startswith(NOTE):
            parent.remove(note)
    tag = parent.prefix + "note"
    return [xml.element(f"<{tag}>{xml.escaped(text)}</{tag}>") for text in texts]
