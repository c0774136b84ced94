import logging

import pytest
from helpers import run

from treemt.training.pipeline import runner

QUICK = "[train]\nrounds = 5\nclasses = 20\n[tune]\niterations = 1\nnbest = 10\nparses = 1\n"


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The working folder, as `treemt init` makes it, but with quick settings."""
    run("init", tmp_path)
    (tmp_path / "config.toml").write_text(QUICK)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def commands(monkeypatch):
    """Runs the stages in this process, which is quicker. Gathers the command of each."""
    ran = []

    def run_here(arguments, output, on_terminal):
        ran.append(arguments[0])
        result = run(*arguments)
        logging.getLogger("treemt").info(result.stderr)
        if output:
            output.write(result.stdout_bytes)
        return 0

    monkeypatch.setattr(runner, "run_child", run_here)
    return ran
