"""Each format as another project's reader sees it: a dictionary from keys to values."""

import io
import re
import shutil
import subprocess
import tempfile
import zipfile
from collections import Counter

import json5
from lxml import etree


def texts(data, format):
    """Raises an exception if the reader refuses the file."""
    return _READERS[{"sfm": "usfm", "pot": "po", "yaml": "yml"}.get(format, format)](data)


def placeholders(text, format):
    """What the framework of this format would fill in."""
    if format == "arb" or (format == "json" and re.search(r"(?<!\{)\{\w+[,}]", text)):
        from pyicumessageformat import Parser

        return set(_arguments(Parser().parse(text)))
    if format == "properties":
        return Counter(re.findall(r"\{\d+", re.sub(r"'[^']*'?", "", text)))
    pattern = {"ts": r"%\d|%n", "yml": r"%\{\w+\}"}.get(
        format, r"\{\{\w+\}\}|\$\w+\$|%#?(?:\d\$)?l*[sd@]"
    )
    return Counter(re.findall(pattern, text.replace("%%", "").replace("$$", "")))


def _arguments(parts):
    for part in (part for part in parts if isinstance(part, dict)):
        yield part["name"]
        for branch in part.get("options", {}).values():
            yield from _arguments(branch)


def _flat(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: x for key, inner in items for k, x in _flat(inner, (*path, key)).items()}


def _json(data):
    import json

    text = data.decode("utf-8-sig")
    return _flat((json5 if re.search(r"(?m)^[^\"]*//", text) else json).loads(text))


def _yaml(data):
    from ruamel.yaml import YAML

    found = _flat([*YAML(typ="safe", pure=True).load_all(data)])
    is_rails = all(re.fullmatch(r"[a-z]{2}(-\w+)?", str(key[1])) for key in found)
    return {key[2:] if is_rails else key: value for key, value in found.items()}


def _toolkit(module, name, **settings):
    def read(data):
        store = getattr(__import__(f"translate.storage.{module}", fromlist=[name]), name)
        units = store(io.BytesIO(data), **settings).units
        found = {}
        for unit in (unit for unit in units if unit.getid() and not unit.isheader()):
            forms = getattr(unit.target, "strings", [unit.target])
            sources = getattr(unit.source, "strings", [unit.source])
            found[unit.getid()] = str(forms[-1] or sources[-1] or "")
        return found

    return read


def _po(data):
    if shutil.which("msgfmt") and b'\nmsgstr[0] ""\nmsgstr[1] ""\n' not in data:
        subprocess.run(
            ["msgfmt", "-f", "--check-format", "-o", "-", "-"],
            input=data,
            stdout=subprocess.DEVNULL,
            check=True,
        )
    return _toolkit("pypo", "pofile")(data)


def _strings(data):
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    return _toolkit("properties", "propfile", personality="strings", encoding=encoding)(data)


def _xcstrings(data):
    """The texts of the last language of each string, by their paths within it."""
    found = {}
    for key, entry in json5.loads(data.decode())["strings"].items():
        languages = entry.get("localizations", {})
        own = languages.get("de") or languages.get("en") or {"stringUnit": {"value": key}}
        found |= {(key, *path): x for path, x in _flat(own).items() if path[-1] == "value"}
    return found


def _usfm(data):
    """The markers with their numbers and attributes, and the text of each verse."""
    from usfm_grammar import USFMParser

    parser, found, verse = USFMParser(data.decode("utf-8-sig")), Counter(), [""]
    assert not parser.errors, parser.errors

    def walk(node):
        if isinstance(node, str):
            found[verse[0], "text"] = f"{found.get((verse[0], 'text'), '')}{node}"
            return
        verse[0] = node.get("sid", verse[0])
        found[verse[0], str({k: x for k, x in node.items() if k != "content"})] += 1
        for child in node.get("content", ()):
            walk(child)

    walk(parser.to_usj())
    return dict(found)


def _docx(data):
    import docx

    body = docx.Document(io.BytesIO(data)).element.body
    return {n: paragraph.text for n, paragraph in enumerate(body.xpath(".//w:p"))}


def _pptx(data):
    from pptx import Presentation

    slides = Presentation(io.BytesIO(data)).slides
    paragraphs = (x for slide in slides for x in slide._element.xpath(".//a:p"))
    return {n: paragraph.text for n, paragraph in enumerate(paragraphs)}


def _xlsx(data):
    """A formula is a pair, so that it equals no text."""
    import openpyxl

    found = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(data)).worksheets:
        for cell in sheet._cells.values():
            is_formula = cell.data_type == "f"
            value = (
                ("formula", getattr(cell.value, "text", cell.value)) if is_formula else cell.value
            )
            found[sheet.title, cell.coordinate] = value
        for table in sheet.tables.values():
            heads = [cell.value for cell in sheet[table.ref][0]]
            names = [openpyxl.utils.escape.unescape(name) for name in table.column_names]
            found[table.name, "has its headings"] = names == heads
    return found


def _odf(data):
    from odf import opendocument, teletype, text

    def paragraphs(node):
        if getattr(node, "qname", None) in (text.P().qname, text.H(outlinelevel=1).qname):
            yield node
        for child in node.childNodes:
            yield from paragraphs(child)

    etree.fromstring(zipfile.ZipFile(io.BytesIO(data)).read("content.xml"))
    body = opendocument.load(io.BytesIO(data)).body
    return dict(enumerate(map(teletype.extractText, paragraphs(body))))


def _xhtml(data):
    root = etree.fromstring(data, etree.XMLParser(resolve_entities=False))
    tags = Counter(str(element.tag) for element in root.iter())
    return {**tags, "text": " ".join("".join(root.itertext()).split())}


def _epub(data):
    from ebooklib import ITEM_DOCUMENT, epub

    assert zipfile.ZipFile(io.BytesIO(data)).namelist()[0] == "mimetype"
    with tempfile.NamedTemporaryFile(suffix=".epub") as file:
        file.write(data)
        file.flush()
        pages = epub.read_epub(file.name).get_items_of_type(ITEM_DOCUMENT)
    return {(page.id, key): x for page in pages for key, x in _xhtml(page.content).items()}


_READERS = {
    **dict.fromkeys(["json", "arb"], _json),
    **dict.fromkeys(["odt", "odp", "ods"], _odf),
    **{
        "yml": _yaml,
        "po": _po,
        "strings": _strings,
        "xcstrings": _xcstrings,
        "usfm": _usfm,
        "xhtml": _xhtml,
    },
    **{"docx": _docx, "pptx": _pptx, "xlsx": _xlsx, "epub": _epub},
    "properties": _toolkit("properties", "propfile", personality="java-utf8"),
    "xml": _toolkit("aresource", "AndroidResourceFile"),
    "ts": _toolkit("ts2", "tsfile"),
    "xlf": _toolkit("xliff", "xlifffile"),
}
FORMATS = {*_READERS, "sfm", "pot", "yaml"}


def assert_same_frame(before, after, format):
    """The same keys, the same values where these are not text, and the same placeholders."""
    changed = after.keys() ^ before.keys()
    assert all(re.search(r"(one|two|few|many)\b", str(key)) for key in changed)  # plurals
    for key, value in (item for item in before.items() if item[0] not in changed):
        if not isinstance(value, str):
            assert after[key] == value or after[key] != after[key], key
        elif format not in (
            "docx",
            "pptx",
            "xlsx",
            "odt",
            "odp",
            "ods",
            "epub",
            "xhtml",
            "usfm",
            "sfm",
        ):
            assert isinstance(after[key], str), key
            assert placeholders(after[key], format) == placeholders(value, format), key
