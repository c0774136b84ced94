"""The page, in a real browser."""

import pytest
from playwright.sync_api import expect

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(server, browser):
    page, trouble = browser.new_page(viewport={"width": 360, "height": 700}), []
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", lambda asked: asked.url.startswith(server.url) or trouble.append(asked))
    page.goto(server.url)
    expect(page.locator("#target-name")).to_have_text("German")
    yield page
    assert not trouble and page.evaluate("document.documentElement.scrollWidth") <= 360
    page.close()


def test_the_keyboard_leads_from_typing_to_each_words_reason(page):
    page.locator("#source").fill("The child visits McQuux.")
    expect(page.locator("#target .copied")).to_have_text("McQuux")
    for key in "Tab", "Tab", "ArrowRight":
        page.keyboard.press(key)
    expect(page.locator("#reason h2")).to_have_text("Kind")
    assert "child" in page.locator("#reason > p mark").all_inner_texts()
    expect(page.locator("#reason blockquote").first).to_contain_text("Kind")


def test_a_correction_improves_the_next_sentence_and_stays_text(page):
    page.locator("#source").fill("The teacher repairs the widget.")
    page.get_by_role("button", name="Correct").click()
    page.locator("#correction").fill(f"Der Lehrer repariert die Apparatur. {HOSTILE}")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#target")).to_contain_text(HOSTILE)
    expect(page.locator("#matches")).to_contain_text("100%")
    page.locator("#source").fill("We buy the widget.")
    expect(page.locator("#target")).not_to_contain_text(HOSTILE)
    page.locator("#target .word", has_text="Apparatur").click()
    expect(page.locator("#reason")).to_contain_text("learned from correction")


def test_right_to_left_text_runs_that_way(page):
    page.locator("#source").fill("שלום עולם")
    expect(page.locator("#target .word")).to_have_count(2)
    assert page.locator("#target").evaluate("x => getComputedStyle(x).direction") == "rtl"


def test_a_dropped_document_comes_back(page):
    script = """() => { const data = new DataTransfer();
        data.items.add(new File(["# The teacher"], "a.md")); return data; }"""
    page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(script)})
    with page.expect_download() as download:
        page.locator("#download").click()
    assert download.value.suggested_filename == "a_de.md"
    assert "Lehrer" in download.value.path().read_text()
