"""PowerPoint's presentations: slides, notes, layouts, charts and SmartArt."""

from treemt.data.documents.office.drawing import add_drawings, add_shapes, set_drawing_language
from treemt.data.documents.office.package import Package
from treemt.data.documents.source import Source


class Pptx(Package):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "PPTX")
        if "ppt/presentation.xml" not in self.archive:
            raise self.archive.refusal("it holds no presentation")
        self._roots = [
            *self.parts(r"ppt/slides/[^/]+\.xml"),
            *self.parts(r"ppt/notesSlides/[^/]+\.xml"),
        ]
        for root in self._roots:
            add_shapes(self, root)
        for root in self.parts(r"ppt/slide(Layout|Master)s/[^/]+\.xml"):
            add_shapes(self, root, with_placeholders=False)
        self._roots += add_drawings(self, "ppt")
        for root in self.parts(r"ppt/comments/[^/]+\.xml"):
            for _ in root.children("cm"):
                self.skip("a comment")

    def set_language(self) -> None:
        set_drawing_language(self, self._roots)
