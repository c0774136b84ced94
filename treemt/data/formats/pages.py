"""The look that all pages share: those that are served, and those that stand alone in a file."""

from importlib.resources import files


def shared_style() -> str:
    return (files("treemt.data.formats") / "pages.css").read_text(encoding="utf-8")


def whole_page(package: str, template: str, content: str) -> str:
    """A package's template, with the shared style and the content in place of their comments."""
    page = (files(package) / template).read_text(encoding="utf-8")
    return page.replace("/* shared */", shared_style(), 1).replace("<!-- content -->", content, 1)
