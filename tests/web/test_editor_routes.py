"""The routes behind the editor, and what they leave on disk."""

import pytest

from treemt.data.documents.source import Source
from treemt.tools.editing.library import Library

PAIR = {"source": "en", "target": "de"}
OURS = ["complete", "sentences", "search", "corrections", "forget", "term", "remove_term"]
EDITOR = ["upload", "open", "changes", "drafts", "save", "teach", "affect", "export", "delete"]


def uploaded(server, text, **more):
    return {"document": server.upload("a.txt", text, path="editor/upload", **more)[1]["document"]}


def save(server, document, row, text, state):
    edit = {"row": row, "text": text, "state": state}
    assert server.ask("editor/save", document | {"edits": [edit]})[0] == 200
    return server.ask("editor/teach", document)[1]


def test_completions_start_with_the_prefix(server):
    asked = {"q": "The dog works.", "prefix": "Der Köter "} | PAIR
    assert server.ask("complete", asked) == (200, {"completions": ["Der Köter arbeitet."]})


def test_a_correction_stays_while_any_repetition_is_confirmed_with_it(server):
    document = uploaded(server, b"A yak hums.\n\nA yak hums.\n")
    for row in 0, 1:
        save(server, document, row, "Ein Jak summt.", "confirmed")
    for row, origin in (0, "repeated"), (1, None):
        rows = save(server, document, row, "", "")["rows"]
        assert (rows[0]["draft"] or {}).get("origin") == origin
        is_known = server.translate("A yak hums.")[1]["translatedText"] == "Ein Jak summt."
        assert is_known == bool(origin)


def test_the_guards_cover_the_new_routes_and_nothing_is_learned_unasked(serving, tmp_path):
    (tmp_path / "keys").write_text("secret\n")
    with serving("--api-key-file", tmp_path / "keys") as server:
        for path in [*OURS, *(f"editor/{name}" for name in EDITOR)]:
            assert server.ask(path, {"api_key": "wrong"})[0] == 403
            assert (
                server.ask(path, {"api_key": "secret"}, {"Origin": "https://a.example"})[0] == 403
            )
        key = {"api_key": "secret"}
        for path in "corrections", "forget", "term":
            assert server.ask(path, key | PAIR | {"q": "a", "s": "b"})[0] == 403
        save(server, uploaded(server, b"A yak hums.", **key) | key, 0, "Jak.", "confirmed")
        assert not (server.model / "corrections.jsonl").exists()


@pytest.mark.parametrize("key", ["0" * 32, "..", "../model", "."])
def test_only_a_documents_own_key_reaches_it(server, key):
    uploaded(server, b"A dog.")
    for name in "open", "export", "delete":
        assert server.ask(f"editor/{name}", {"document": key})[0] == 404


@pytest.mark.parametrize(
    "edit",
    [
        7,
        {"row": 1},
        {"row": True},
        {"text": 5},
        {"state": "x"},
        {"text": " ", "state": "confirmed"},
    ],
)
def test_a_bad_edit_is_refused(server, edit):
    edit = {"row": 0, "text": "a", "state": "edited"} | edit if isinstance(edit, dict) else edit
    assert server.ask("editor/save", uploaded(server, b"A dog.") | {"edits": [edit]})[0] == 400


def test_a_bad_upload_leaves_nothing(server):
    before = [*server.model.parent.glob("documents/*")]
    assert server.upload("a.docx", b"no archive", path="editor/upload")[0] == 400
    assert [*server.model.parent.glob("documents/*")] == before


def test_a_segment_that_cannot_be_learned_is_named_and_holds_up_no_other(server):
    document = uploaded(server, b"An elk hums.\n\nA gnu hums.\n")
    (notice,) = save(server, document, 0, "a " * 2500, "confirmed")["notices"]
    assert notice.startswith("Segment 1 is saved, but not learned")
    assert not save(server, document, 1, "Gnu summt.", "confirmed")["notices"]
    assert server.translate("A gnu hums.")[1]["translatedText"] == "Gnu summt."


def test_an_upload_is_deleted_though_its_languages_are_not_served(server):
    library = Library(server.model.with_name("documents"))
    document = {"document": library.upload(Source(b"Un chien.", "a.txt", None, "it", "fr"))}
    assert server.ask("editor/open", document)[0] == 400
    assert server.ask("editor/delete", document)[0] == 200
    assert not library.find(document["document"])
