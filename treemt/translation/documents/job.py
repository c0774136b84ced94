"""Translates a file or a folder, and tells the user how it went."""

import os
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import check_not_in_model, output_file
from treemt.translation.documents.folders import log_states, translate_folder
from treemt.translation.documents.report import report_page
from treemt.translation.documents.translation import (
    Options,
    Translate,
    log_warnings,
    translate_file,
)


def translate_path(
    path: str, out: str, translate: Translate, options: Options, report: str | None
) -> None:
    """Raises TreemtError if any file of a folder failed, after all the others are done."""
    is_folder = os.path.isdir(path)
    if is_folder and (out == "-" or options.format):
        raise TreemtError("A folder needs a folder as --out, and its files tell their own formats.")
    if report:
        _check_report(Path(report), [path, out])
    if is_folder:
        outcomes = translate_folder(Path(path), Path(out), translate, options)
    else:
        outcomes = [translate_file(path, out, translate, options)]
    if report:
        with output_file(report) as page:
            page.write(report_page(outcomes).encode())
    log_warnings(outcomes, f"{report} has them all." if report else "--report gives them all.")
    if is_folder:
        log_states(outcomes)
    if failed := sum(bool(outcome.error) for outcome in outcomes):
        raise TreemtError(
            f"{failed:,} of the files could not be translated. The others are in {out}."
        )


def _check_report(report: Path, paths: list[str]) -> None:
    """A report may replace an earlier one, and nothing that is being translated."""
    check_not_in_model(report)
    places = report.resolve(), *report.resolve().parents
    is_within = any(Path(path).resolve() in places for path in paths)
    is_foreign = (
        report.is_file() and b"<title>treemt report</title>" not in report.read_bytes()[:1000]
    )
    if any(Path(path).resolve() == places[0] for path in paths) or (is_within and is_foreign):
        raise TreemtError(f"The report would replace {report}. Name another file.")
