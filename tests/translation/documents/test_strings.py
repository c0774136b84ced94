"""The strings of apps: what stays, what is escaped, and which plural forms a language gets."""

import json
import re

import polib
import pytest
import yaml
from documents import lines_of, sample, shout, text, translated
from hypothesis import given
from hypothesis import strategies as st
from pyicumessageformat import Parser
from translate.storage import aresource, ts2

import treemt
from treemt.data.text.scan import Kind, scan


def french(line):
    return re.sub("the |The ", "l'", line)


@pytest.mark.parametrize(
    "placeholder",
    [
        "%name%",
        "[X7X]",
        ":py:class:`Window`",
        "|name|",
        "%#@n@",
        "%L1",
        "$t(a.b)",
        "%<n>d",
        "{ $n }",
    ]
    + ["%,d", "@:menu.ok", "%1$@", "%{name}", "{{count}}", "$doc$", "%lld"],
)
def test_the_placeholders_of_common_frameworks_are_one_token(placeholder):
    tokens, _ = scan(f"Delete {placeholder}?")
    assert [(x.text, x.kind) for x in tokens[1:-1]] == [(placeholder, Kind.PLACEHOLDER)]


def test_json_keeps_keys_types_and_arrays():
    found = json.loads(translated(text("nested.json"), "json"))
    assert found["Done. Close it."] == "DONE. CLOSE IT." and [*found["errors"]] == ["503", "item"]
    assert found["steps"] == ["OPEN THE <b>FILE</b>.", "SAVE %s IN %d PLACES."]
    assert (found["tip"], found["max"], found["on"]) == (None, 3, True)


@pytest.mark.parametrize(
    ("language", "forms"),
    [
        ("de", {"one": "ONE FILE"}),
        ("pl", {"one": "ONE FILE", "few": "{{count}} FILES", "many": "{{count}} FILES"}),
        ("ru", dict.fromkeys(["one", "few", "many"], "{{count}} FILES")),  # its `one` has 21
        ("ja", {}),
        ("quc", {"one": "ONE FILE"}),  # CLDR has no rules for it
    ],
)
def test_plurals_get_the_languages_categories(language, forms):
    forms = forms | {"other": "{{count}} FILES"}
    found = json.loads(translated(text("nested.json"), "json", language=language))
    assert {k[5:]: x for k, x in found.items() if k[:5] == "file_"} == {"zero": "NO FILES"} | forms
    rails = yaml.safe_load(translated(text("rails.yml"), "yml", language=language))[language]
    assert rails["files"] == {k: x.replace("{{count}}", "%{count}") for k, x in forms.items()}
    android = translated(text("strings.xml"), "xml", language=language)
    assert re.findall(r'quantity="(\w+)">([^<]*)', android) == [
        (k, x.replace("{{count}}", "%d")) for k, x in forms.items()
    ]
    tabs = json.loads(translated(text("app.arb"), "arb", language=language))["tabs"]
    assert [*Parser().parse(tabs)[1]["options"]] == ["=0", *forms]
    catalog = json.loads(translated(text("Localizable.xcstrings"), "xcstrings", language=language))
    counted = catalog["strings"]["files"]["localizations"][language]["substitutions"]["n"]
    assert counted["variations"]["plural"].keys() == forms.keys()


def test_a_list_of_choices_is_no_plural():
    choices = '{"one": "First", "else": "Second", "other": "Other"}'
    assert translated(choices, "json", language="ja") == re.sub(
        '": "\\w+', lambda x: x[0].upper(), choices
    )


def test_a_web_extension_has_only_its_messages_translated():
    found = translated("\ufeff" + text("messages.json"), "json", lambda x: f"{shout(x)} $5")
    expected = text("messages.json").replace("Open $doc$ for $1", "OPEN $doc$ FOR $1 $$5")
    assert found == "\ufeff" + expected


def test_arb_names_its_language_and_escapes_apostrophes():
    found = json.loads(translated(text("app.arb"), "arb", french, "fr-CA"))
    assert (found["@@locale"], found["close"]) == ("fr_CA", "Close l''{item}")
    assert found["@tabs"] == {"description": "Counts the tabs"}
    assert json.loads(translated('{"a": "b"}', "arb")) == {"@@locale": "de", "a": "B"}


@given(st.text("a '{}#|", min_size=1).map(str.strip).filter(bool))
def test_an_icu_parser_reads_back_whatever_a_branch_says(words):
    arb = json.dumps({"m": "{n, plural, other{tabs #}}"})
    found = json.loads(translated(arb, "arb", lambda _: f"x{words}x {{#}}", "ja"))["m"]
    branch = Parser().parse(found)[0]["options"]["other"]
    assert "{#}" in words or (branch[0] == f"x{words}x " and len(branch) == 2)


def test_a_malformed_plural_is_left_alone():
    source = '{"a": "{n, plural, one{a tab} other{tabs}", "b": "c"}'
    assert translated(source, "json") == source.replace('"c"', '"C"')


def test_yaml_keeps_its_spelling_and_quotes_where_it_must():
    found = translated(text("rails.yml"), "yml", language="no")
    assert found.startswith('# The menu\n"no":\n  no: CANCEL  # a button\n  days: [~, MONDAY]\n')
    assert "ok: :menu.ok\n" in found and "|\n    THE FIRST LINE\n    THE SECOND LINE\n" in found
    for words in "%{name} öffnen", "a: %{name}", "a #b %{name}":
        assert translated("a: Open %{name}", "yml", lambda _, x=words: x) == f'a: "{words}"'
    assert translated("app:\n  a: b", "yml") == "app:\n  a: B"


def test_android():
    found = translated(text("strings.xml"), "xml", french, "fr")
    assert "<![CDATA[<b>Quit</b> l\\'game]]>" in found and "<b>Open</b> l\\'image <xliff:g" in found
    assert '"false">The name<' in found and "<item>@string/quit</item>" in found
    assert lines_of(text("strings.xml"), "xml")[2] == "Don't wait\nfor %d days & nights"
    mention = translated(
        '<resources><string name="a">b</string></resources>', "xml", lambda _: "@a 5%"
    )
    assert aresource.AndroidResourceFile.parsestring(mention).units[0].target == "@a 5%"
    assert ">\\@a" in mention


def test_apple_strings_are_decoded_and_escaped():
    source = '"a" = "Don\\\'t open \\"%@\\"\\U2026";\nOpen;'
    assert lines_of(source, "strings") == ['Don\'t open "%@"…', "Open"]
    assert translated(source, "strings") == '"a" = "DON\'T OPEN \\"%@\\"…";\nOpen = "OPEN";'


def test_a_string_catalog_gets_drafts_beside_its_sources():
    found = json.loads(drafted := translated(text("Localizable.xcstrings"), "xcstrings"))["strings"]
    unit = {"stringUnit": {"state": "needs_review", "value": "CLOSE %@"}}
    assert found["Close %@"]["localizations"] == {"de": unit} and "de" not in str(found["The name"])
    assert found["files"]["localizations"]["de"]["stringUnit"]["value"] == "OPEN %#@n@"
    assert not lines_of(drafted, "xcstrings") and '\n          "stringUnit" : {\n' in drafted


def test_properties():
    assert translated("a=Open", "properties", lambda _: "Öffnen") == "a=\\u00d6ffnen"
    assert translated("a=Café", "properties", lambda _: "Öffnen") == "a=Öffnen"
    assert translated("a=Café".encode("latin-1"), "properties", lambda _: "é犬") == b"a=\xe9\\u72ac"
    found = translated(text("Bundle.properties"), "properties", french)
    assert "open = Open l''image {0}\nwait: Don't wait\nisnt=l''file {0} isn''t open\n" in found
    assert found.endswith("name=The name\n")
    choice = "a=It has {0,choice,0#no file|1<{0} files}."
    assert translated(choice, "properties") == "a=IT HAS {0,choice,0#NO FILE|1<{0} FILES}."


def test_qt_gets_its_language_and_forms():
    store = ts2.tsfile.parsestring(found := translated(sample("app.ts")[0], "ts", language="pl"))
    assert store.gettargetlanguage() == "pl" and b'"vanished">Ende<' in found
    assert store.units[0].target == "OPEN %1 IN %2" and store.units[0].isfuzzy()
    assert store.units[1].target.strings == ["%n FILE(S)"] * 3


def test_a_po_flag_says_which_syntax_an_entry_has():
    found = polib.pofile(translated(text("app.pot"), "po", lambda x: f"{french(x)} 5% {{"))
    assert [entry.msgstr for entry in found[:3]] == [
        "Copy %s to %d places 5%% {\n",
        "l''file ''{0}'' isn''t open 5% '{'",
        "Close {name} now 5% {{",
    ]


@pytest.mark.parametrize(
    ("translation", "expected"),
    [("%d mal %s", "%s mal %d"), ("%2$d mal %1$s", "%2$d mal %1$s"), ("nichts", "nichts %s %d")],
)
def test_printfs_arguments_keep_their_order_or_get_numbers(translation, expected):
    assert (
        polib.pofile(translated(text("app.pot"), "po", lambda _: translation))[0].msgstr
        == f"{expected}\n"
    )


@pytest.mark.parametrize(
    ("rule", "forms"),
    [
        ("nplurals=2; plural=n==1 ? 1 : 0;", ["%d FILES", "ONE FILE"]),
        ("nplurals=2; plural=(n%10 != 1);", ["%d FILES", "%d FILES"]),
    ],
)
def test_a_plural_rule_is_evaluated(rule, forms):
    source = text("app.pot").replace('"Content', f'"Plural-Forms: {rule}\\n"\n"Content')
    assert [*polib.pofile(translated(source, "po"))[3].msgstr_plural.values()] == forms


@pytest.mark.parametrize("name", ["app.pot", "app.xlf", "app.ts", "Localizable.xcstrings"])
def test_refresh_makes_only_the_drafts_again(name):
    data, format = sample(name)
    first = translated(data, format)
    assert translated(first, format, str.lower) == first
    again = translated(first, format, lambda x: f"neu {shout(x)}", refresh=True)
    assert again == translated(data, format, lambda x: f"neu {shout(x)}")
    approved = re.sub(rb'fuzzy, | type="unfinished"|needs.review(-translation)?', b"", first)
    assert translated(approved, format, str.lower, refresh=True) == approved


@pytest.mark.parametrize(
    ("format", "source", "line"),
    [
        ("json", '{"a": "b",\n "c" "d"}', 2),
        ("yml", "a: b\nc: [d\n", 3),
        ("strings", '"a" = "b";\n"c" = "d"\n', 2),
        ("xml", "<resources>\n<string></resources>", 2),
        ("xcstrings", "{}", 1),
    ],
)
def test_damage_is_named_with_its_line(format, source, line):
    with pytest.raises(treemt.InputError, match=f"^in:{line}: "):
        translated(source, format)


@given(st.permutations(["a_one", "a_other", "b_one", "b_other", "c"]))
def test_forms_can_be_dropped_in_any_order(keys):
    found = json.loads(translated(json.dumps(dict.fromkeys(keys, "x")), "json", language="ja"))
    assert [*found] == [key for key in keys if not key.endswith("one")]


def test_the_colons_before_a_literal_block_stay_at_the_end():
    def backwards(line):
        return " ".join(line.split()[::-1])

    catalogue = 'msgid "Enter this command::"\nmsgstr ""\n'
    assert 'msgstr "command this Enter::"' in translated(catalogue, "po", backwards)
