import os
import re
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from treemt import __version__
from treemt.cli import COMMANDS, GROUPS, cli

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

PROGRAM = """
    import hashlib, logging, os, sys, time, types
    import click
    import treemt.cli
    from treemt.core.runtime.errors import InputError

    @click.command()
    @click.option("--size", default=7)
    def command(size):
        {}

    treemt.cli.COMMANDS["probe"] = "A subcommand for tests."
    sys.modules["treemt.cli.probe"] = types.SimpleNamespace(command=command)
    treemt.cli.main()
"""


@pytest.fixture
def probe(start_python):
    """Starts treemt with a subcommand whose body is the given line."""

    def start(body, *arguments, **options):
        return start_python(PROGRAM.format(body), "probe", *arguments, **options)

    return start


def outcome(process):
    output, errors = process.communicate(timeout=60)
    return process.returncode, (output or b"").decode(), errors.decode()


def test_help_lists_the_commands_by_job_without_loading_them():
    command = [sys.executable, "-X", "importtime", "-m", "treemt", "-h"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    listed = result.stdout.partition("From a corpus to translations:\n")[2]
    assert re.findall(r"^  (\w+)", listed, re.MULTILINE) == list(COMMANDS)
    assert re.findall(r"^(\w.*):$", listed, re.MULTILINE) == list(GROUPS)[1:]
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert imported.isdisjoint({"numpy", "tqdm", "multiprocessing"})


@pytest.mark.parametrize("name", COMMANDS)
def test_every_listed_command_loads_and_has_an_example(name):
    result = CliRunner().invoke(cli, [name, "-h"])
    assert result.exit_code == 0, result.exception
    assert f"Usage: treemt {name}" in result.stdout
    assert f"treemt {name} " in result.stdout.partition("Example:")[2]


def test_version():
    assert CliRunner().invoke(cli, ["--version"]).stdout == f"treemt {__version__}\n"


def test_misspelt_command_is_bad_usage():
    result = CliRunner().invoke(cli, ["decod"])
    assert result.exit_code == 2
    assert "Did you mean 'decode'?" in result.stderr


def test_subcommand_help_shows_defaults_and_bad_options_are_bad_usage(probe):
    assert "[default: 7]" in outcome(probe("pass", "-h"))[1]
    assert outcome(probe("pass", "--size", "big"))[0] == 2


@pytest.mark.parametrize(
    ("body", "status", "errors"),
    [
        ("logging.getLogger('treemt').info('read %d', 3)", 0, "read 3\n"),
        ("logging.getLogger('treemt.decoding').warning('odd')", 0, "warning: odd\n"),
        ("raise InputError('trees', 3, 'unbalanced')", 1, "error: trees:3: unbalanced\n"),
        ("open('absent')", 1, "error: absent: No such file or directory\n"),
        ("raise MemoryError", 1, "error: Out of memory. Try fewer --jobs or a smaller input.\n"),
        ("raise KeyboardInterrupt", -signal.SIGINT, ""),
        ("sys.exit(1)", 1, ""),
    ],
)
def test_status_and_message(probe, body, status, errors):
    assert outcome(probe(body)) == (status, "", errors)


def test_output_is_utf8_in_any_locale(probe):
    environment = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "latin-1"}
    process = probe("print('ü語'); print('ü語', file=sys.stderr)", env=environment)
    assert outcome(process) == (0, "ü語\n", "ü語\n")


@pytest.mark.parametrize("preset", [{}, {"OPENBLAS_NUM_THREADS": "3"}])
def test_openblas_gets_one_thread_unless_the_user_chose(probe, monkeypatch, preset):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    process = probe("print(os.environ['OPENBLAS_NUM_THREADS'])", env=os.environ | preset)
    assert outcome(process)[1] == ("3\n" if preset else "1\n")


@posix_only
@pytest.mark.parametrize("size", [1, 1_000_000], ids=["at the last flush", "while writing"])
def test_closed_pipe_is_quiet(probe, size):
    reader, writer = os.pipe()
    os.close(reader)
    process = probe(f"print('x' * {size})", stdout=writer)
    os.close(writer)
    assert outcome(process) == (141, "", "")


@posix_only
@pytest.mark.parametrize("ending", ["pass", "sys.exit(0)", "click.get_current_context().exit()"])
def test_output_that_does_not_fit_is_an_error(probe, tmp_path, monkeypatch, ending):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"
    with (tmp_path / "output").open("wb") as file:
        process = probe(f"{limit}; print('x' * 100); {ending}", stdout=file)
    assert outcome(process) == (1, "", "error: File too large\n")


@posix_only
@pytest.mark.parametrize(
    "work",
    ["time.sleep(3600)", "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"],
    ids=["in Python", "in compiled code"],
)
def test_ctrl_c_is_quiet(probe, work):
    process = probe(f"print(flush=True); {work}")
    process.stdout.readline()
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.1)
    process.send_signal(signal.SIGINT)
    assert outcome(process) == (-signal.SIGINT, "", "")


@posix_only
@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_while_loading_is_quiet(start_python, module):
    script = f"""
        import signal, sys
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def hook(event, arguments):
            if event == "import" and arguments[0] == {module!r}:
                try:
                    signal.raise_signal(signal.SIGINT)
                except KeyboardInterrupt:
                    raise ImportError("as a compiled module may")
        sys.addaudithook(hook)
        from treemt.__main__ import main
        main()
    """
    assert outcome(start_python(script, "decode", "-h")) == (-signal.SIGINT, "", "")


@posix_only
def test_ctrl_c_cleans_up_first(probe):
    body = "import atexit; atexit.register(print, 'clean'); os.kill(os.getpid(), 2); time.sleep(9)"
    assert outcome(probe(body)) == (-signal.SIGINT, "clean\n", "")


@posix_only
def test_a_background_job_ignores_ctrl_c(probe):
    process = probe(
        "os.kill(os.getpid(), 2)", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)
    )
    assert outcome(process) == (0, "", "")


@pytest.mark.parametrize(
    ("arguments", "repeated"),
    [
        ("lm a --order 2 --order=3", ["--order"]),
        ("parser train --trees a --trees b --out c", ["--trees"]),
        ("score a --reference b --reference c --lowercase --lowercase", []),
    ],
)
def test_no_value_of_a_repeated_option_is_dropped_in_silence(
    arguments, repeated, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    errors = CliRunner().invoke(cli, arguments.split()).stderr
    assert re.findall(r"warning: (\S+) takes one value", errors) == repeated
