"""Every way in gives the same translation, and the same warnings."""

import json

from helpers import records, run

import treemt

TEXT = """The old doctor sees 7 dogs.  We read <b>a red book</b>.

- The child visits Zork.
The teacher buys the old book today."""
TERMS = "old doctor\tGreis\ndoctor sees\tVisite\nold book\tSchmöker\nbook today\tTagebuch\n"


def test_the_command_the_api_the_server_and_a_document_agree(serving, tmp_path):
    terms, document = tmp_path / "terms.tsv", tmp_path / "text.txt"
    terms.write_text(TERMS, encoding="utf-8")
    document.write_text(TEXT, encoding="utf-8")
    with serving("--glossary", terms) as server:
        lines = records(run("translate", server.model, document, "--json", "--glossary", terms))
        listed = server.translate(TEXT.split("\n"))[1]
        whole = server.translate(TEXT)[1]
        page = server.translate(f"<p>{TEXT.splitlines()[-1]}</p>", format="html")[1]
        explained = server.ask("explain", {"q": TEXT, "source": "en", "target": "de"})[1]
    texts, warnings = [x["text"] for x in lines], [x["warnings"] for x in lines]
    kinds = [[warning["kind"] for warning in some] for some in warnings]
    assert kinds == [["word copied", "word guessed", "term"], [], ["word copied"], ["term"]]
    confidence = [x["confidence"] for x in lines]
    assert listed == {"translatedText": texts, "confidence": confidence, "warnings": warnings}
    assert "Greis" in texts[0]

    model = treemt.load(server.model)
    found = model.translate_texts(TEXT.split("\n"), glossary=terms)
    assert json.loads(json.dumps([x.as_json() for x in found])) == lines
    one = model.translate_text(TEXT, glossary=terms)
    assert whole.pop("confidence") == one.confidence
    assert whole == {"translatedText": one.text, "warnings": one.as_json()["warnings"]}
    assert one.text == "\n".join(texts)
    sources = ["sees", "dogs", "doctor sees", "Zork", "book today"]
    assert [TEXT[slice(*x.source)] for x in one.warnings] == sources
    assert {key: explained[key] for key in whole} == whole

    messages = [warning.message for warning in one.warnings]
    assert [x["message"] for x in page["warnings"]] == [f"q: {messages[-1]}"]
    for arguments in [document], ["--document", document, "--out", tmp_path / "out.txt"]:
        result = run("translate", server.model, *arguments, "--glossary", terms)
        assert (result.stdout[:-1] or (tmp_path / "out.txt").read_text("utf-8")) == one.text
        assert all(result.stderr.count(message) == 1 for message in messages)
    shown = run("explain", server.model, document, "--glossary", terms)
    assert all(shown.stderr.count(message) == 1 for message in messages)
    assert all(f"\n{sentence.text}\n" in shown.stdout for sentence in one.sentences)
