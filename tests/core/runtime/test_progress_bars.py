import io
import sys

from treemt.core.runtime import progress as module
from treemt.core.runtime.progress import print_message, progress, progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_silent_and_without_tqdm_in_a_pipeline(monkeypatch, capsys):
    monkeypatch.setattr(module, "_DELAY", 0)
    monkeypatch.setitem(sys.modules, "tqdm", None)  # Importing it now fails.
    assert list(progress("abc", "Reading", "trees")) == ["a", "b", "c"]
    with progress_bar("Training", "rounds", 3) as advance:
        advance()
        advance(2)
    assert capsys.readouterr() == ("", "")


def test_bar_on_a_terminal_gives_way_to_messages(monkeypatch):
    monkeypatch.setattr(module, "_DELAY", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    for letter in progress("abc", "Reading", "trees"):
        print_message(letter)
    shown = sys.stderr.getvalue()
    assert "Reading" in shown and "0/3" in shown
    assert "\r\x1b[Ka\n" in shown
