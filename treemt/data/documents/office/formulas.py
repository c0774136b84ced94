"""The texts of a spreadsheet that its formulas depend on."""

import re
from collections.abc import Iterable

NEEDED = "a text that a formula names"


def named_in(formulas: Iterable[str]) -> set[str]:
    """The strings that formulas compare with, the choices of lists, and the columns of tables that
    they refer to, all case-folded. Such a cell's translation would change the results."""
    found = set[str]()
    for formula in formulas:
        for text in re.findall(r'"((?:[^"]|"")*)"', formula):
            found.update(x.strip("<>= ") for x in (text.replace('""', '"'), *text.split(",")))
        for column in re.findall(r"\[@?((?:'.|[^\[\]'])+)\]", formula):
            found.add(re.sub("'(.)", r"\1", column))
    return {text.casefold() for text in found}
