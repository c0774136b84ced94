"""`treemt annotate`, in a real browser."""

import re
import subprocess
import sys
from contextlib import ExitStack

import conllu
import pytest
from helpers import run
from playwright.sync_api import expect

HOSTILE = "<img/src=x/onerror=alert`1`>"


@pytest.fixture
def start(sample_parsers, browser, tmp_path):
    (tmp_path / "text").write_text(f"the teacher repairs the lamp .\nשלום {HOSTILE} lamp the\n")
    command = [sys.executable, "-m", "treemt", "annotate", tmp_path / "text", "--tokenized"]
    command += ["--out", tmp_path / "out", "--port", "0"]
    with ExitStack() as stack:
        trouble = []

        def start(*flags, parser="brackets"):
            flags = *flags, "--parser", sample_parsers[parser]
            process = subprocess.Popen([*command, *flags], stderr=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            page = stack.enter_context(browser.new_page(viewport={"width": 360, "height": 700}))
            page.on("pageerror", trouble.append)
            page.on("dialog", trouble.append)
            page.goto(next(found[0] for x in process.stderr if (found := re.search(r"http\S+", x))))
            return page, process

        yield start
        assert not trouble


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


@pytest.mark.slow
def test_keys_alone_correct_save_and_undo_and_a_kill_loses_nothing(start, tmp_path):
    page, process = start()
    expect(page.locator("#tree .token").nth(1)).to_have_text(HOSTILE)  # the doubtful one is first
    assert page.locator("#tree").evaluate("x => getComputedStyle(x).direction") == "rtl"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    press(page, "s", "ArrowUp")
    expect(page.locator("#selection")).to_have_text("NP: the teacher")
    press(page, "f")
    expect(page.locator("#nbest s").last).to_have_text("the teacher")
    press(
        page,
        "u",
        "ArrowRight",
        "Shift+ArrowRight",
        "r",
        *"ZP",
        "Enter",
        "t",
        *"QQ",
        "Enter",
        "Enter",
    )
    expect(page.locator("#status")).to_have_text("Saved.")
    saved = (tmp_path / "out").read_text()
    assert "(ZP (VBZ repairs) (QQ the))" in saved and "(NP (DT the) (NN teacher))" in saved
    press(page, "u")
    expect(page.locator("#tree .span.accepted")).to_have_text("ZP")
    assert not (tmp_path / "out").read_text()
    press(page, "Enter")
    expect(page.locator("#status")).to_have_text("Saved.")
    process.kill()
    process.wait()
    page, _ = start()
    expect(page.locator("#progress")).to_have_text("Line 2. 1 of 2 done")
    expect(page.locator("#similar")).to_contain_text("teacher")
    assert (tmp_path / "out").read_text() == saved

    page.get_by_text("Finished trees").click()  # and after the restart, it is mended
    page.locator("#sought").fill("TEACHER")
    page.locator("#finished button").click()
    expect(page.locator("#tree")).to_contain_text("ZP")
    press(page, "t", *"ART")
    page.get_by_role("button", name="Save tree").dblclick()
    expect(page.locator("#status")).to_have_text("Saved.")
    assert (tmp_path / "out").read_text() == saved.replace("(DT the)", "(ART the)", 1)


def test_arcs_are_edited_and_the_file_is_valid(start, check_page, tmp_path):
    page, _ = start(parser="dependencies")
    expect(page.locator("#tree .arc")).to_have_count(3)
    press(page, "s")
    expect(page.locator("#tree .arc")).to_have_count(5)
    check_page(page)
    press(page, "ArrowRight", "r", *"obl", "Enter")  # teacher, whose determiner stays
    press(
        page,
        "ArrowRight",
        "ArrowRight",
        "ArrowRight",
        "h",
        "ArrowLeft",
        "ArrowLeft",
        "ArrowLeft",
        "h",
    )
    expect(page.locator("#selection")).to_contain_text("of teacher")
    press(page, "0", "Enter")
    expect(page.locator("#status")).to_have_text("Saved.")
    (sentence,) = conllu.parse((tmp_path / "out").read_text())
    assert [word["head"] for word in sentence] == [2, 3, 5, 5, 0, 3]
    assert [word["deprel"] for word in sentence][:5] == ["det", "obl", "dep", "det", "root"]
    assert "sent_id" in sentence.metadata and "X" not in [word["upos"] for word in sentence]


def test_the_mouse_chooses_spans_and_candidates(start):
    page, _ = start()
    page.locator("#tree .token").nth(0).click()
    page.locator("#tree .token").nth(1).click(modifiers=["Shift"])
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("#tree .span.accepted")).to_have_attribute("data-span", "0,2")
    before = page.locator("#tree").inner_text()
    page.locator("#nbest button").first.click()
    expect(page.locator("#tree")).not_to_have_text(before, use_inner_text=True)


def test_it_has_the_guards_of_serve(start, sample_parsers, tmp_path):
    (tmp_path / "keys").write_text("secret\n")
    page, _ = start("--api-key-file", tmp_path / "keys")
    page.locator("#key").fill("secret")
    press(page, "Enter")
    expect(page.locator("#progress")).to_contain_text("0 of 2 done")
    for headers in {"Origin": "https://other.example"}, {"Host": "other.example"}:
        assert (
            page.request.post(page.url + "following?api_key=secret", headers=headers).status == 403
        )
    flags = tmp_path / "text", "--parser", sample_parsers["brackets"], "--out", tmp_path / "out"
    assert "--api-key-file" in run("annotate", *flags, "--host", "0.0.0.0", status=1).stderr
    assert "Another treemt run" in run("annotate", *flags, "--port", 0, status=1).stderr
