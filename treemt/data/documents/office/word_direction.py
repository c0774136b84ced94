"""Sets a Word document from right to left, or back."""

from unicodedata import bidirectional

from treemt.data.documents.xml import Element, element

# For each property: those that the schema puts after it
_LATER = {
    "bCs": (
        "i iCs caps smallCaps strike dstrike outline shadow emboss imprint noProof snapToGrid"
        " vanish webHidden color spacing w kern position sz szCs highlight u effect bdr shd fitText"
        " vertAlign rtl cs em lang eastAsianLayout specVanish oMath rPrChange"
    ),
    "bidi": (
        "adjustRightInd snapToGrid spacing ind contextualSpacing mirrorIndents suppressOverlap jc"
        " textDirection textAlignment textboxTightWrap outlineLvl divId cnfStyle rPr sectPr"
        " pPrChange rtlGutter docGrid printerSettings sectPrChange"
    ),
    "bidiVisual": (
        "tblStyleRowBandSize tblStyleColBandSize tblW jc tblCellSpacing tblInd tblBorders shd"
        " tblLayout tblCellMar tblLook tblCaption tblDescription tblPrChange"
    ),
}
_LATER |= {name: _LATER["bCs"].partition(f" {name} ")[2] for name in ("iCs", "szCs", "rtl")}


def set_direction(root: Element, is_right_to_left: bool) -> None:
    """`root` must have elements for all its runs, and no markup as text."""
    if not is_right_to_left:
        for mark in root.descendants("bidi", "rtl", "bidiVisual"):
            next(mark.ancestors()).remove(mark)
        return
    for found in root.descendants("p", "r", "tblPr", "sectPr"):
        if found.prefix != root.prefix or any(x.name.endswith("Change") for x in found.ancestors()):
            continue
        if found.name == "p":
            _set(_properties(found), "bidi")
        elif found.name == "r" and _runs_leftward(found.text):
            _set(_properties(found), "rtl")
        elif found.name != "r":
            _set(found, "bidiVisual" if found.name == "tblPr" else "bidi")
    for properties in root.descendants("rPr"):  # such scripts have their own bold, italics and size
        for own in properties.children("b", "i", "sz"):
            if not properties.child(f"{own.name}Cs"):
                _set(properties, f"{own.name}Cs", own.get("val") or None)


def _runs_leftward(text: str) -> bool:
    """All text does but that which has only letters of the other direction."""
    classes = {*map(bidirectional, text)}
    return bool(classes & {"R", "AL"}) or "L" not in classes


def _properties(parent: Element) -> Element:
    if not (found := parent.child(f"{parent.name}Pr")):
        parent.nodes.insert(0, found := element(f"<{parent.tag}Pr/>"))
    return found


def _set(properties: Element, name: str, value: str | None = None) -> None:
    if not (found := properties.child(name)):
        later = properties.children(*_LATER[name].split())
        at = properties.nodes.index(later[0]) if later else len(properties.nodes)
        properties.nodes.insert(at, found := element(f"<{properties.prefix}{name}/>"))
    found.set(f"{properties.prefix}val", value)
