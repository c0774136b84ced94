"""`treemt annotate`, in a real browser."""

import re
import subprocess
import sys
from contextlib import ExitStack

import pytest
from helpers import run
from playwright.sync_api import expect

HOSTILE = "<img/src=x/onerror=alert`1`>"


@pytest.fixture
def start(sample_parsers, browser, tmp_path):
    (tmp_path / "text").write_text(f"the teacher repairs the lamp .\nשלום {HOSTILE} lamp the\n")
    command = [sys.executable, "-m", "treemt", "annotate", tmp_path / "text", "--tokenized"]
    command += ["--parser", sample_parsers["brackets"], "--out", tmp_path / "out", "--port", "0"]
    with ExitStack() as stack:
        trouble = []

        def start(*flags):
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
