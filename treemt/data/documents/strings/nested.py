"""Nested keys and lists, as JSON and YAML have them."""

import re
from collections import defaultdict
from pathlib import PurePath

from treemt.data.documents.passages import Key
from treemt.data.documents.strings.keyed import Strings
from treemt.data.documents.strings.outline import Entry
from treemt.data.documents.strings.plurals import CATEGORIES, OTHER
from treemt.data.formats.languages import agreement, standard_tag

LANGUAGE_KEY = "*"  # stands in the outline for a root key that names the language
_FORM = re.compile(f"(.*_|)({'|'.join(CATEGORIES)})", re.DOTALL)  # i18next's suffixes; Rails' keys


class Nested(Strings):
    def is_kept(self, entry: Entry, path: Key) -> bool:
        """Whether an entry, with all in it, is something other than text for people."""
        return False

    def spelled_key(self, key: str, entry: Entry) -> str:
        raise NotImplementedError

    def translate_all(self) -> None:
        roots = self.outline.children
        if len(roots) == 1 and not roots[0].text and self._is_language(roots[0].key):
            if self.source.language:
                key = self.spelled_key(self.source.language, roots[0])
                self.edits.append((*roots[0].key_span, key))
            roots[0].key = LANGUAGE_KEY
        self._translate_children(self.outline, ())

    def _translate_children(self, parent: Entry, path: Key) -> None:
        plurals, done = _plurals(parent), set[Entry]()
        for entry in parent.children:
            if entry in done or self.is_kept(entry, path):
                continue
            if forms := plurals.get(entry):
                self.translate_plural(parent, forms, path, "_ordinal_" in entry.key)
                done.update(forms.values())
            elif entry.text is not None:
                self.translate(entry, (*path, entry.key))
            else:
                self._translate_children(entry, (*path, entry.key))

    def _is_language(self, key: str) -> bool:
        """Many words of three letters are codes too, so those need a further sign."""
        if not (re.fullmatch(r"[a-z]{2,3}([-_]\w{2,4}){0,2}", key) and standard_tag(key)):
            return False
        name = PurePath(self.source.name).stem.rpartition(".")[2]
        if any(
            agreement(key, x) for x in (self.source.source_language, self.source.language, name)
        ):
            return True
        return not key[2:3].isalpha() and not self.source.source_language


def _plurals(parent: Entry) -> dict[Entry, dict[str, Entry]]:
    """Maps each entry that is a form of a plural to all the forms."""
    groups = defaultdict[str, dict[str, Entry]](dict)
    for entry in parent.children:
        if entry.text is not None and (found := _FORM.fullmatch(entry.key)):
            groups[found[1]][found[2]] = entry
    if len(groups[""]) < len(parent.children):  # a list of choices may end with `other` too
        del groups[""]
    plurals = (forms for forms in groups.values() if OTHER in forms and len(forms) > 1)
    return {entry: forms for forms in plurals for entry in forms.values()}
