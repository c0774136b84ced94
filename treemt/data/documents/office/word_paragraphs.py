"""A paragraph of Word, with its fields, content controls and tracked changes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise

import regex

from treemt.data.documents.office.runs import Atom, Run, Runs, Style
from treemt.data.documents.passages import Code, Passage, Role
from treemt.data.documents.xml import Element, element, escaped
from treemt.data.text.forms import is_unspaced

IN_FIELD = "in a field, which Word can update"
FILLED = "in a content control that Word fills in"
_CONTAINERS = (
    "hyperlink",
    "ins",
    "moveTo",
    "smartTag",
    "customXml",
    "sdt",
    "sdtContent",
    "dir",
    "bdo",
)
_INSERTIONS, _DELETIONS = ("ins", "moveTo"), ("del", "moveFrom")
_ROLES = dict.fromkeys(["tab", "br", "cr", "ptab"], Role.BREAK)
_ROLES |= dict.fromkeys(
    ["sym", "object", "fldSimple", "oMath", "oMathPara", "sdt", "ruby"], Role.THING
)
_CHARACTERS = {"noBreakHyphen": "\u2011", "softHyphen": ""}
_UNSEEN = ("lang", "noProof")  # properties that do not tell one run from the next
_FILLED_FROM = ("dataBinding", "dropDownList", "comboBox", "date", "checkbox", "citation")
_FIRST_LETTERS, _LAST_LETTERS = (
    regex.compile(r"[\p{L}\p{M}]*"),
    regex.compile(r"(?r)[\p{L}\p{M}]*\Z"),
)


@dataclass
class Story:
    """What the paragraphs of one part share."""

    ids: Iterator[int]  # for further tracked changes
    field_depth: int = 0  # of the fields that go on from earlier paragraphs
    kept: list[str] = field(default_factory=list)  # the reasons for text that is left as it is

    @staticmethod
    def of(roots: Sequence[Element]) -> "Story":
        found = (x for root in roots for x in re.findall(r':id="(\d{1,9})"', str(root)))
        return Story(count(max(map(int, found), default=0) + 1))


class Paragraph(Runs):
    def __init__(self, paragraph: Element, story: Story) -> None:
        self._story, self._w = story, paragraph.prefix
        self._written: set[str] = set()  # the styles that have been
        self.before_insertion: dict[Code, Passage] = {}  # a word, which that changed in part
        atoms = _with_replacements([*self._with_fields([*self._own_atoms(paragraph)])])
        for at, atom in enumerate(atoms):
            if isinstance(atom, Code) and (word := _word_without_insertion(atoms[at - 1 : at + 4])):
                self.before_insertion[atom] = Passage([word])
        super().__init__(paragraph, atoms)

    def run(self, run: Run, tag: str = "t") -> str:
        w, properties = self._w, run.style.markup
        if "rPrChange" in properties and properties in self._written:  # each needs its own id
            properties = re.sub(r'(?<=:id=")\d+', lambda _: str(next(self._story.ids)), properties)
        self._written.add(run.style.markup)
        text = f'<{w}{tag} xml:space="preserve">{escaped(run.text)}</{w}{tag}>'
        return f"<{w}r>{properties}{text}</{w}r>"

    def rewrite(self) -> None:
        atoms = self._with_words_before(_deletions_outside(self.translated()))
        markup = self.nodes(atoms)
        self.element.nodes = [*self.element.children("pPr"), *markup]

    def _own_atoms(self, paragraph: Element) -> Iterator[Atom]:
        """Whatever belongs to a field of several paragraphs, such as a table of contents, stays."""
        children = [x for x in paragraph.children() if x.name != "pPr"]
        depths = [self._story.field_depth]
        for child in children:
            marks = [
                x.get("fldCharType")
                for x in child.descendants("fldChar")
                if next(x.ancestors("p")) is paragraph
            ]
            depths.append(max(depths[-1] + marks.count("begin") - marks.count("end"), 0))
        self._story.field_depth = depths[-1]
        outside = [n for n, depth in enumerate(depths) if not depth] or [len(children)]
        first, last = outside[0], outside[-1]
        if any(x.descendants("t") for x in (*children[:first], *children[last:])):
            self._story.kept.append(IN_FIELD)
        yield Code(Role.ANCHOR, children[:first])
        yield from self._atoms(children[first:last])
        yield Code(Role.ANCHOR, children[last:])

    def _atoms(self, children: Sequence[Element]) -> Iterator[Atom]:
        for child in children:
            is_link = child.name == "fldSimple" and "HYPERLINK" in child.get("instr")
            if child.name == "sdt" and is_filled(child):
                self._story.kept.append(FILLED)
                yield Code(Role.THING, [child])
            elif child.name in _CONTAINERS or is_link:
                settings = [x for x in child.children() if x.name.endswith("Pr")]
                yield Code(Role.OPEN, [child.start_tag, *settings], child)
                yield from self._atoms([x for x in child.children() if x not in settings])
                yield Code(Role.CLOSE, [child.end_tag], child)
            elif child.name == "r":
                yield from self._run_atoms(child)
            elif child.name != "proofErr":
                self._story.kept += ["deleted"] if child.name in _DELETIONS else []
                yield Code(_ROLES.get(child.name, Role.ANCHOR), [child], child)

    def _run_atoms(self, run: Element) -> Iterator[Atom]:
        style = Style.of(run.child("rPr"), _UNSEEN)
        for item in run.children():
            if item.name == "t" or item.name in _CHARACTERS:
                yield Run(_CHARACTERS.get(item.name, item.text), style)
            elif item.name != "rPr":
                role = _ROLES.get(item.name, Role.THING if item.child("inline") else Role.ANCHOR)
                yield Code(role, [f"<{run.tag}>{style.markup}", item, f"</{run.tag}>"], item)

    def _with_fields(self, atoms: Sequence[Atom]) -> Iterator[Atom]:
        """The atoms with each field as one code, or a hyperlink field as a pair round its text."""
        done = 0
        while done < len(atoms):
            some, middle = _field(atoms, done)
            orders = "".join(
                x.text for atom in some[:middle] if (x := _element_of(atom, "instrText"))
            )
            if "HYPERLINK" in orders:
                yield Code(Role.OPEN, self.nodes(some[:middle]), done)
                yield from self._with_fields(some[middle:-1])
                yield Code(Role.CLOSE, self.nodes(some[-1:]), done)
            elif some:  # one without a result, such as an entry of an index, shows nothing
                shown = "".join(atom.text for atom in some if isinstance(atom, Run))
                self._story.kept += [IN_FIELD] if any(map(str.isalpha, shown)) else []
                yield Code(Role.THING if middle else Role.ANCHOR, self.nodes(some))
            else:
                yield atoms[done]
            done += len(some) or 1

    def _with_words_before(self, atoms: Sequence[Atom]) -> Iterator[Atom]:
        """An insertion that was a part of a word encloses all of that word's translation. So the
        word as it was comes before it, for whoever rejects the change."""
        shortened = None
        for atom, after in pairwise([*atoms, Code(Role.ANCHOR, [])]):
            atom, shortened = shortened or atom, None
            if isinstance(atom, Code) and atom in self.before_insertion and isinstance(after, Run):
                old = after._replace(text=self.before_insertion[atom].text)
                if after.text.startswith(old.text):
                    yield old
                    shortened = after._replace(text=after.text.removeprefix(old.text))
                else:
                    opening = next(x for x in atom.value if isinstance(x, str))
                    tag = f"{self._w}del"
                    deletion = element(re.sub(r"<\S+", f"<{tag}", opening, count=1) + f"</{tag}>")
                    deletion.set("id", str(next(self._story.ids)))
                    deletion.nodes = [self.run(old, "delText")]
                    yield Code(Role.ANCHOR, [deletion])
            yield atom


def is_filled(control: Element) -> bool:
    """Whether a content control gets its text from elsewhere, so that a translation would
    revert."""
    return any(x.children(*_FILLED_FROM) for x in control.children("sdtPr"))


def _element_of(atom: Atom, *names: str) -> Element | None:
    """The element that an atom stands for, if it has one of these names."""
    found = atom.name if isinstance(atom, Code) else None
    return found if isinstance(found, Element) and found.name in names else None


def _is_insertion(atom: Atom, role: Role) -> bool:
    return isinstance(atom, Code) and atom.role is role and bool(_element_of(atom, *_INSERTIONS))


def _word_without_insertion(atoms: Sequence[Atom]) -> str:
    """If the middle three of five atoms insert letters in a word: that word without them."""
    if len(atoms) < 5 or not (
        _is_insertion(atoms[1], Role.OPEN) and _is_insertion(atoms[3], Role.CLOSE)
    ):
        return ""
    before, inside, after = (atom.text if isinstance(atom, Run) else "" for atom in atoms[::2])
    if not inside.isalpha() or is_unspaced(inside):
        return ""
    return str(_LAST_LETTERS.search(before)[0] + _FIRST_LETTERS.match(after)[0])


def _with_replacements(atoms: Iterable[Atom]) -> list[Atom]:
    """A deletion beside an insertion becomes a part of its code, so that the two move together."""
    found: list[Atom] = []
    for atom in atoms:
        last = found[-1] if found else None
        if isinstance(last, Code) and isinstance(atom, Code):
            if _element_of(last, *_DELETIONS) and _is_insertion(atom, Role.OPEN):
                found[-1], atom.value = atom, last.value + atom.value
                continue
            if _is_insertion(last, Role.CLOSE) and _element_of(atom, *_DELETIONS):
                last.value += atom.value
                continue
        found.append(atom)
    return found


def _deletions_outside(atoms: Iterable[Atom]) -> list[Atom]:
    """The atoms, with a deletion that has come to lie in an insertion moved in front of that."""
    found, inside, depth = list[Atom](), list[Atom](), 0
    for atom in atoms:
        depth += _is_insertion(atom, Role.OPEN)
        deletion = _element_of(atom, *_DELETIONS)
        is_stray = deletion and not any(deletion.ancestors(*_INSERTIONS))
        (inside if depth and not is_stray else found).append(atom)
        if not (depth := depth - _is_insertion(atom, Role.CLOSE)):
            found += inside
            inside = []
    return found + inside


def _field(atoms: Sequence[Atom], start: int) -> tuple[Sequence[Atom], int]:
    """The atoms of the field that starts at `start`, and the index where its result starts.

    There are none if no field starts there, or it ends within another element than it began in.
    """
    middle = depth = nesting = 0
    for at in range(start, len(atoms)):
        if isinstance(atom := atoms[at], Code):
            mark = found.get("fldCharType") if (found := _element_of(atom, "fldChar")) else ""
            depth += (mark == "begin") - (mark == "end")
            nesting += (atom.role is Role.OPEN) - (atom.role is Role.CLOSE)
            middle = at + 1 - start if (mark, depth) == ("separate", 1) else middle
        if depth <= 0 or nesting < 0:
            return (atoms[start : at + 1], middle) if at > start and not nesting else ([], 0)
    return [], 0
