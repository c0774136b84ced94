"""Language codes, however they are spelled: de, DEU, ger, pt_BR, zh-Hant, sr@latin, de_DE.UTF-8."""

import os
import re
from functools import cache, lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from langcodes import Language

# How well two codes agree. 0 is not at all.
OTHER_REGION, SAME_LANGUAGE, SAME_TAG = 1, 2, 3

_CODE = re.compile(r"[a-z]{2,3}([-_]([a-z]{4}|[a-z]{2}|[0-9]{3})){0,2}", re.IGNORECASE)
_NO_LANGUAGE = ("und", "mul", "mis", "zxx")
# Endings that may follow the language in a file's name.
_WRAPPERS = re.compile(r"(\.(gz|bz2|xz|txt|text|tok|detok|tc|lc|norm|clean|raw|bpe))+$", re.I)
# ISO 639-3 has given away nearly every three letters, but these mean something else in a name.
_USUAL_ENDINGS = re.compile(
    "all|bak|bin|csv|dat|dev|doc|hyp|ids|in|log|md|new|old|org|out|po|pot|ref|seg|sgm|snt|spm|src"
    "|srt|sys|tab|tar|tgt|tmp|tmx|trg|trn|tst|tsv|val|xlf|xls|xml|zip|odp|ods|odt|sfm|yml|htm|mdx|vtt",
    re.IGNORECASE,
)


def standard_tag(code: str) -> str:
    """The BCP 47 tag for a code, such as `pt-BR` for `por_br`. Empty for an unknown language."""
    language = _parse(code)
    return str(language) if language else ""


def primary_language(code: str) -> str:
    """The language without its region or script: `pt` for `por_BR`, and `sw` for `swh`.

    An unknown code only loses its region and case.
    """
    language = _parse(code)
    return str(language.language) if language else re.split("[-_]", code.strip().lower())[0]


def language_name(code: str) -> str:
    """The English name of a language, or the code itself if it has none."""
    from babel import Locale

    names, language = Locale("en").languages, primary_language(code)
    if name := names.get(code.replace("-", "_")):
        return str(name)
    if not (name := names.get(language) or _registered_names().get(language)):
        return code
    return str(name) if code == language else f"{name} ({code.partition('-')[2] or code})"


def is_right_to_left(code: str) -> bool:
    language = _parse(code)
    scripts = "Arab", "Hebr", "Syrc", "Thaa", "Nkoo", "Adlm", "Rohg", "Mand"
    return bool(language and language.maximize().script in scripts)


def language_suffix(path: str) -> str:
    """The suffix of a file's name, such as `de` in `train.de.gz`, if it looks like a code."""
    stem, dot, suffix = _WRAPPERS.sub("", os.path.basename(path)).rpartition(".")
    if not _CODE.fullmatch(suffix) or _USUAL_ENDINGS.fullmatch(suffix):
        return ""
    # `en.txt` is English, but `my.txt` and `big.txt` are only names.
    return suffix if dot or (suffix != "my" and len(suffix) != 3 and _parse(suffix)) else ""


def language_in_path(path: str) -> str:
    """The two-letter code, with any region, that ends a document's name or its folder's.

    They are as `de.json`, `app_pt_BR.arb`, `values-de/strings.xml` and `de.lproj/Main.strings`.
    """
    folder, name = os.path.split(os.path.abspath(path))
    for stem in name.rpartition(".")[0], os.path.basename(folder).removesuffix(".lproj"):
        found = re.search(r"(?:^|[-_.])([a-z]{2})(?:[-_]r?([A-Z]{2}|[A-Z][a-z]{3}))?$", stem)
        if found and (tag := standard_tag("-".join(filter(None, found.groups())))):
            return tag
    return ""


def language_of_heading(heading: str) -> str:
    """The tag for a column or key such as `de`, `German`, `Deutsch (de-CH)` or `text_de`."""
    heading = heading.strip().casefold()
    if len(heading) > 40:
        return ""
    name, _, rest = heading.partition("(")
    name, inside = name.strip(), rest.removesuffix(")").strip()
    if tag := _names().get(name):
        exact = primary_language(inside) == tag
        return standard_tag(inside if exact else f"{tag}-{inside}" if inside else tag) or tag
    label = "(?:text|sentence|source|target|src|tgt|translation)"
    bare = re.sub(rf"^{label}[-_ :(]+|[-_ ]{label}$", "", heading).removesuffix(")")
    if bare in _names():
        return _names()[bare]
    bare = re.sub("^([a-z]{2}) ([a-z]{2})$", r"\1-\2", bare)
    is_code = _CODE.fullmatch(bare) and not _USUAL_ENDINGS.fullmatch(bare) and bare != "key"
    return standard_tag(bare) if is_code else ""


@lru_cache(4096)
def agreement(first: str, second: str) -> int:
    """How well two codes agree: 0, OTHER_REGION, SAME_LANGUAGE or SAME_TAG.

    Scripts must agree where both codes imply one: zh-CN is never zh-TW.
    """
    a, b = _parse(first), _parse(second)
    if not a or not b:
        return SAME_TAG if first.casefold() == second.casefold() != "" else 0
    if a == b:
        return SAME_TAG
    if a.language != b.language and {a.language, b.language} != {"no", "nb"}:
        return 0
    if all(x.script or x.territory for x in (a, b)) and a.maximize().script != b.maximize().script:
        return 0
    differ = a.territory and b.territory and a.territory != b.territory
    return OTHER_REGION if differ else SAME_LANGUAGE


@lru_cache(4096)
def _parse(code: str) -> "Language | None":
    from langcodes import Language  # slow to import

    code = re.sub(r"\.[-\w]*", "", code.strip().lower()[:60])
    code = code.replace("@latin", "-latn").replace("@cyrillic", "-cyrl").partition("@")[0]
    try:
        language = Language.get(code)
        known = language.language and language.language not in _NO_LANGUAGE and language.is_valid()
        return language.prefer_macrolanguage() if known else None
    except (ValueError, AssertionError):  # langcodes asserts on some odd tags
        return None


@cache
def _registered_names() -> dict[str, str]:
    """The first name of each language in the registry of BCP 47, which has thousands."""
    from langcodes.registry_parser import parse_registry

    entries = (entry for entry in parse_registry() if entry["Type"] == "language")
    return {x["Subtag"]: x["Description"][0] for x in entries if x["Subtag"] not in _NO_LANGUAGE}


@cache
def _names() -> dict[str, str]:
    """English names of the languages with two-letter codes, and some languages' own names."""
    from langcodes.registry_parser import parse_registry

    names = {
        re.sub(r" \(.*", "", name).casefold(): standard_tag(entry["Subtag"])
        for entry in parse_registry()
        if entry["Type"] == "language" and len(entry["Subtag"]) == 2
        for name in entry["Description"]
    }
    others = (  # model-written
        "greek el, deutsch de, englisch en, anglais en, inglés en, français fr, español es,"
        " italiano it, português pt, nederlands nl, polski pl, svenska sv, türkçe tr,"
        " kiswahili sw, русский ru, 日本語 ja, 英語 en, 中文 zh, 英文 en, 한국어 ko, العربية ar"
    )
    return names | dict(map(str.split, others.split(",")))
