"""The page, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(server, open_page):
    page = open_page(server.url)
    expect(page.locator("#target-name")).to_have_text("German")
    return page


def learned(server):
    found = server.ask("corrections", {"source": "en", "target": "de"})[1]["corrections"]
    return [(x["source"], x["target"]) for x in found]


def correct(page, source, change):
    page.locator("#source").fill(source)
    page.get_by_role("button", name="Correct").click()
    page.locator("#correction").fill(change(page.locator("#correction").input_value()))
    page.keyboard.press("Control+Enter")


def test_the_keyboard_leads_from_typing_to_each_words_reason(page, check_page):
    page.locator("#source").fill("The child visits McQuux.")
    expect(page.locator("#target .copied")).to_have_text("McQuux")
    for key in "Tab", "Tab", "ArrowRight":
        page.keyboard.press(key)
    expect(page.locator("#reason h2")).to_have_text("Kind")
    assert "child" in page.locator("#reason > p mark").all_inner_texts()
    expect(page.locator("#reason blockquote").first).to_contain_text("Kind")
    expect(page.locator("#reason")).to_contain_text(
        re.compile("Seen with “child” in \\d+ sentences")
    )
    expect(page.locator("#reason")).to_be_in_viewport()
    assert {*page.locator("#reason blockquote mark").all_inner_texts()} == {"child", "Kind"}
    check_page(page)
    page.get_by_role("button", name="Copy").press("Enter")
    assert page.evaluate("navigator.clipboard.readText()") == "Das Kind besucht McQuux."


def test_only_changed_lines_are_learned_and_that_can_be_undone(page, server):
    before, source = learned(server), "A dog works.\nThe doctor works.\nA child reads."
    correct(page, source, lambda text: text)
    expect(page.locator("#status")).to_contain_text("Nothing is changed")
    assert not page.locator("#source").is_editable() and page.locator("#model").is_disabled()
    first, *_ = lines = page.locator("#correction").input_value().split("\n")
    page.locator("#correction").fill(f"{first}\nBeide ruhen sich aus.")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#status")).to_contain_text("Learned")
    assert learned(server) == [
        ("The doctor works.\nA child reads.", "Beide ruhen sich aus."),
        *before,
    ]
    expect(page.locator("#target")).to_have_text(re.compile(r"\nBeide ruhen sich aus\.$"))
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#target")).to_have_text(" ".join(lines))
    assert learned(server) == before


def test_only_changed_sentences_are_translated_again_and_no_text_is_cut(page):
    asked, text = [], "The dog works. " * 450
    page.on("request", lambda x: x.url.endswith("explain") and asked.append(x.post_data_json["q"]))
    page.locator("#source").fill(text)
    expect(page.locator("#target .word")).to_have_count(3 * 450)
    page.locator("#source").fill(text + "We read.")
    expect(page.locator("#target")).to_contain_text("Wir")
    assert asked == ["The dog works.", "We read."]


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
    expect(page.locator("#reason")).to_contain_text("Learned from correction")


def test_right_to_left_text_runs_that_way(page):
    page.locator("#source").fill("שלום עולם")
    expect(page.locator("#target .word")).to_have_count(2)
    assert page.locator("#target").evaluate("x => getComputedStyle(x).direction") == "rtl"


def test_a_dropped_document_comes_back(page):
    script = """() => { const data = new DataTransfer();
        data.items.add(new File(["# The teacher"], "a.md"));
        data.items.add(new File(["The dog"], "b.txt")); return data; }"""
    page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(script)})
    with page.expect_download() as download:
        expect(page.locator("#downloads a")).to_have_count(2)
        page.locator("#downloads a").first.click()
    assert download.value.suggested_filename == "a_de.md"
    assert "Lehrer" in download.value.path().read_text()


def test_undo_keeps_a_correction_that_was_there_before(page, server):
    server.ask("suggest", {"q": "A yak sings.", "s": "Jak singt.", "source": "en", "target": "de"})
    before = learned(server)
    page.locator("#source").fill("A yak sings.\nA dog works.")
    page.get_by_role("button", name="Correct").click()
    page.get_by_role("button", name="Learn all lines").click()
    expect(page.locator("#status")).to_contain_text("Learned")
    assert learned(server)[1:] == before
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#status")).to_contain_text("Forgotten")
    assert learned(server) == before


def test_unchanged_lines_say_which_source_the_others_belong_to(page):
    def pairs(draft, corrected, with_unchanged=False):
        texts = [x.replace(" ", "\n") for x in ("1 2 3 4", draft, corrected)]
        script = "async (x) => (await import('./line_pairs.js')).linePairs(...x)"
        return [":".join(x) for x in page.evaluate(script, [*texts, with_unchanged])]

    assert pairs("a b c d", "a x y d") == ["2:x", "3:y"]
    assert pairs("a b c d", "ab c d1 d2") == ["1\n2:ab", "4:d1\nd2"]
    assert pairs("a b c d", "a c d e") == []
    assert pairs("a b c d", "a c d e", True) == ["1:a", "3:c", "4:d"]
    assert pairs("a a a a", "x a y a") == ["1:x", "3:y"]
