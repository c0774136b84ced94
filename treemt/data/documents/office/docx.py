"""Word documents."""

from treemt.data.documents.office.drawing import add_drawings, set_drawing_language
from treemt.data.documents.office.package import Package
from treemt.data.documents.office.word_direction import set_direction
from treemt.data.documents.office.word_paragraphs import FILLED, Paragraph, Story, is_filled
from treemt.data.documents.source import Source
from treemt.data.documents.xml import element
from treemt.data.formats.languages import is_right_to_left, primary_language

_STORIES = r"word/(document\d*|header\d*|footer\d*|footnotes|endnotes)\.xml"


class Docx(Package):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "DOCX")
        if not self.archive.matching(r"word/document\d*\.xml"):
            raise self.archive.refusal("it holds no Word document")
        self._roots = self.parts(_STORIES)
        story = Story.of(self._roots)
        for root in self._roots:
            story.field_depth = 0
            for found in (x for x in root.descendants("p") if x.prefix == root.prefix):
                if any(map(is_filled, found.ancestors("sdt"))):
                    story.kept.append(FILLED)
                    continue
                self.add_runs(paragraph := Paragraph(found, story))
                for word in paragraph.before_insertion.values():
                    self.add(word)
            for found in root.descendants("docPr", "hyperlink"):
                for name in "descr", "title", "tooltip":
                    self.add_attribute(found, name)
        self._drawings = add_drawings(self, "word")
        comments = (
            x for root in self.parts(r"word/comments\.xml") for x in root.children("comment")
        )
        for reason in [*story.kept, *("a comment" for _ in comments)]:
            self.skip(reason)

    def set_language(self) -> None:
        language = self.source.language
        names = ["val", *(["bidi"] if self.is_right_to_left else [])]
        names += ["eastAsia"] if primary_language(language) in ("ja", "zh", "ko") else []
        for root in [*self._roots, *self.parts(r"word/styles\.xml")]:
            root.nodes = element(str(root)).nodes  # the new runs become elements
            for found in root.descendants("lang"):
                for name in names:
                    found.set(found.prefix + name, language)
            if self.is_right_to_left or is_right_to_left(self.source.source_language):
                set_direction(root, self.is_right_to_left)
        set_drawing_language(self, self._drawings)
