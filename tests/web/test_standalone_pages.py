"""The pages that commands write to files."""

import pytest
from helpers import run
from playwright.sync_api import expect


@pytest.mark.slow
def test_an_explanation_has_the_input_a_legend_and_its_reason_in_view(
    text_model, open_page, check_page, tmp_path
):
    run("explain", text_model, "--html", out := tmp_path / "a.html", stdin="The  TEACHER works.")
    page = open_page(out.as_uri())
    expect(page.locator("section")).to_contain_text("As typed: The TEACHER works.")
    page.locator(".output span").nth(1).click()
    expect(page.locator("article.chosen h2")).to_be_in_viewport()
    page.get_by_text("How to read this page").click()
    expect(page.locator("dl")).to_contain_text("x1")
    check_page(page)


@pytest.mark.slow
def test_a_comparison_marks_only_significant_differences(sample, open_page, check_page, tmp_path):
    lines = (sample / "raw.de").read_text().splitlines()[:100]
    systems = {"base": 50, "close": 49, "better": 0}  # lines that are cut short
    for name, count in systems.items():
        cut = (line[: len(line) // 2] if n < count else line for n, line in enumerate(lines))
        (tmp_path / name).write_text("\n".join(cut))
    files = [*(tmp_path / name for name in systems), "--reference", tmp_path / "better"]
    run("compare", *files, "--html", out := tmp_path / "a.html")
    page = open_page(out.as_uri())
    assert {*page.locator("tr:has(.best) > th").all_inner_texts()} == {"better"}
    expect(page.locator("main")).to_contain_text("nrefs:1")
    check_page(page)


def test_the_report_of_a_document(text_model, open_page, check_page, tmp_path):
    (tmp_path / "a.txt").write_text("The teacher sees a quorzel.")
    files = "--out", tmp_path / "b.txt", "--report", (out := tmp_path / "a.html")
    run("translate", text_model, "--document", tmp_path / "a.txt", *files)
    check_page(open_page(out.as_uri()))
