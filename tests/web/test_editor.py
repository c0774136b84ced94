"""The editor, in a real browser."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from helpers import records, run
from playwright.sync_api import expect

DOCUMENT = """\
# The teacher repairs the widget

We buy the widget. The child reads **a book**.

The teacher repairs the widget

The dog works.
"""


@pytest.fixture
def edit(text_model, tmp_path):
    """Starts `treemt edit` on notes.md, and returns the page's address and the process."""
    shutil.copytree(text_model, tmp_path / "model")
    (tmp_path / "notes.md").write_text(DOCUMENT)
    command = [sys.executable, "-m", "treemt", "edit", tmp_path / "model", tmp_path / "notes.md"]
    command += ["--source-language", "en", "--target-language", "de", "--jobs", "1"]
    with ExitStack() as stack:

        def start(port="0"):
            process = subprocess.Popen(
                [*command, "--port", port], stderr=subprocess.PIPE, text=True
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return next(
                found[0] for x in process.stderr if (found := re.search(r"http\S+", x))
            ), process

        yield start


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def exported(page, key):
    with page.expect_download() as download:
        page.keyboard.press(key)
    return download.value.suggested_filename, download.value.path().read_text()


def corrections(tmp_path):
    return [x["target"] for x in records(run("corrections", "list", tmp_path / "model", "--json"))]


def upload(server, open_page, name, text, width=360):
    page = open_page(server.url + "editor", width)
    expect(page.locator("#start")).to_be_visible()
    page.locator("#file").set_input_files({"name": name, "mimeType": "", "buffer": text.encode()})
    expect(page.locator("#field")).to_have_value(re.compile("."))
    return page


def test_a_document_from_opening_to_export_by_keyboard(edit, open_page, check_page, tmp_path):
    page = open_page(edit()[0], 1280)
    field, targets = page.locator("#field"), page.locator(".target")
    expect(field).to_have_value(re.compile("Der Lehrer repariert"))
    press(page, "Control+a")
    page.keyboard.type("Ein Lehrer rep")
    expect(page.locator(".ghost")).to_contain_text("ariert")
    check_page(page)
    press(page, "Tab")
    page.keyboard.type("die Apparatur")
    press(page, "Control+Enter")
    expect(field).to_have_value(re.compile("Wir kaufen .* Apparatur"))  # the next one is better
    expect(targets.nth(3)).to_have_text("Ein Lehrer repariert die Apparatur")
    assert corrections(tmp_path) == ["Ein Lehrer repariert die Apparatur"]

    press(page, "Control+ArrowDown", "End", "Backspace", "Backspace", "Control+Enter")
    expect(page.locator("#status")).to_contain_text("lacks </g1>")  # it went as a whole
    press(page, "F8", "!", "Control+Enter")
    expect(page.locator("#progress")).to_have_text("2 of 5 confirmed")
    press(page, "Control+f")
    page.keyboard.type("hund")
    expect(targets).to_have_count(1)
    press(page, "Tab", "Tab", *"Mops", "Enter", "Escape")
    name, text = exported(page, "Control+s")
    assert name == "notes_de.md" and text.count("Ein Lehrer repariert die Apparatur\n") == 2
    assert ". Das Kind liest **ein Buch**!\n" in text and text.endswith(" Mops arbeitet.\n")
    memory = exported(page, "Control+m")[1]
    assert memory.count("<tu ") == 2 and "<seg>Das Kind liest ein Buch!</seg>" in memory
    assert (tmp_path / "notes.md").read_text() == DOCUMENT

    with page.expect_response("**/editor/teach"):
        press(page, "Control+z", "Control+z")
    expect(page.locator("#progress")).to_have_text("1 of 5 confirmed")
    assert corrections(tmp_path) == ["Ein Lehrer repariert die Apparatur"]


@pytest.mark.slow
def test_work_survives_a_reload_a_kill_and_a_second_tab(edit, open_page):
    url, process = edit()
    page, other = open_page(url), open_page(url)
    for tab in page, other:
        expect(tab.locator("#field")).to_have_value(re.compile("Lehrer"))
    page.locator("#field").fill("Erstens")
    expect(other.locator("#field")).to_have_value("Erstens")
    process.kill()
    process.wait()
    press(page, "Control+ArrowDown")
    page.locator("#field").fill("Zweitens")
    expect(page.locator("#saved")).to_have_text("Not saved yet")
    page.close()  # the browser still has the edit
    other.close()

    assert edit(re.search(r":(\d+)/", url)[1])[0] == url
    page = open_page(url)
    expect(page.locator("#field")).to_have_value("Erstens")
    expect(page.locator("#saved")).to_have_text("Saved")
    page.evaluate("localStorage.clear()")
    page.reload()
    expect(page.locator(".target").nth(1)).to_have_text("Zweitens")

    page.route("**/editor/changes", lambda route: route.abort())  # so that it misses the next
    open_page(url).locator("#field").fill("Drüben")
    page.wait_for_timeout(800)
    page.locator("#field").fill("Hier")
    page.get_by_role("button", name="Use that").click()
    expect(page.locator("#field")).to_have_value("Drüben")


def test_tabs_keep_their_own_unsaved_edits_and_none_is_dropped_in_silence(server, open_page):
    page = upload(server, open_page, "a.txt", "The dog works.\n\nWe read.\n")
    expect(page.locator("#field")).to_have_value(re.compile("Hund"))
    page.locator("#field").fill("x" * 20_001)
    expect(page.locator("#status")).to_contain_text("Segment 1 cannot have over 20,000")
    expect(page.locator("#field")).to_have_value(re.compile("Hund"))
    url, other = page.url, open_page(page.url)
    expect(other.locator("#field")).to_have_value(re.compile("Hund"))
    press(other, "Control+ArrowDown")
    for tab, text in (page, "Erstens"), (other, "Zweitens"):
        tab.route("**/editor/save", lambda route: route.abort())
        tab.locator("#field").fill(text)
        expect(tab.locator("#saved")).to_have_text("Not saved yet")
    gone = json.dumps({"row": 0, "source": "Gone.", "text": "Fort.", "state": "edited"})
    name = f"unsaved {url.partition('#')[2]} 9"
    page.evaluate("(x) => localStorage.setItem(...x)", [name, gone])
    later = open_page(url)
    expect(later.locator("#field")).to_have_value("Erstens")
    expect(later.locator(".target").nth(1)).to_have_text("Zweitens")
    expect(later.get_by_text("no longer has a place")).to_contain_text("Fort.")


@pytest.mark.slow
def test_words_terms_and_the_corpus_on_a_phone(serving, open_page, check_page):
    with serving("--learn") as server:
        page = upload(
            server, open_page, "a.txt", "The child opens the door.\n\nWe open the door.\n"
        )
        page.locator("#words .word", has_text="Tür").click()
        expect(page.locator("#reason")).to_contain_text("Seen with “door”")
        page.locator("#words .word", has_text="die").click()
        draft, other = page.locator("#field").input_value(), page.locator("#reason .choice").first
        other.click()
        expect(page.locator("#field")).to_have_value(draft.replace("die", other.inner_text()))
        press(page, "Control+k", *"lehrer", "Enter")
        expect(page.locator("#found mark").first).to_have_text("Lehrer")
        press(page, "Control+e", *"door", "Tab", *"Pforte", "Enter")
        expect(page.locator(".target").nth(1)).to_contain_text("Pforte")
        expect(page.locator("#terms")).to_contain_text("door → Pforte")
        expect(page.locator("#field")).to_have_value(
            re.compile("Tür")
        )  # which a person has touched
        check_page(page)


CATALOGUE = """msgid ""
msgstr "Language: de\\nContent-Type: text/plain; charset=UTF-8\\n"

#, c-format
msgctxt "menu"
msgid "%s has %d lamps"
msgstr ""

msgid "We buy 25 lamps."
msgstr ""
"""


def test_a_doubtful_confirmation_is_questioned_and_a_mended_export_is_named(server, open_page):
    page = upload(server, open_page, "app.po", CATALOGUE, 1280)
    field, status = page.locator("#field"), page.locator("#status")
    expect(page.locator(".source .note")).to_have_text("menu")
    press(page, "Control+a")
    page.keyboard.type("%d Lampen hat %s")  # over a text that starts with the same sign
    expect(field).to_have_value("%d Lampen hat %s")
    press(page, "Control+Enter")
    expect(status).to_contain_text("write %1$s %2$d")
    press(page, "Control+Enter")
    field.fill("Wir kaufen 52 Lampen.")
    press(page, "Control+Enter")
    expect(status).to_contain_text("lacks the number 25")
    assert "fuzzy, c-format" in exported(page, "Control+s")[1]
    expect(status).to_contain_text("check the text at segment 1")
    press(page, "Control+ArrowUp")
    field.fill("%2$d Lampen hat %1$s")
    press(page, "Control+Enter")
    text = exported(page, "Control+s")[1]
    assert '\n#, c-format\nmsgctxt "menu"' in text and 'msgstr "%2$d Lampen hat %1$s"' in text


def test_composed_and_right_to_left_text(server, open_page):
    page = upload(server, open_page, "a.txt", "The <img src=x onerror=alert(1)> dog works.")
    page.locator("#field").fill("")
    session = page.context.new_cdp_session(page)
    for text in "い", "いぬ":
        session.send(
            "Input.imeSetComposition", {"text": text, "selectionStart": 1, "selectionEnd": 1}
        )
    session.send("Input.insertText", {"text": "犬"})
    expect(page.locator("#field")).to_have_value("犬")
    page.locator("#field").fill("<img src=x onerror=alert(1)> הכלב")
    expect(page.locator("#field")).to_have_attribute("dir", "rtl")


@pytest.mark.slow
def test_a_long_document_is_shown_and_drafted_a_page_at_a_time(server, open_page):
    page = upload(
        server, open_page, "a.txt", "".join(f"The dog reads {n} books.\n\n" for n in range(5000))
    )
    expect(page.locator("#progress")).to_contain_text("0 of 5000 confirmed, 4")
    expect(page.locator(".row")).to_have_count(50)
    page.get_by_role("button", name="Later").click()
    expect(page.locator("#field")).to_have_value(re.compile("50"))
    page.goto(server.url + "editor")
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#recent li")).to_have_count(0)
