"""`treemt init`"""

import shlex
import sys
from pathlib import Path

import click

import treemt
from treemt.cli import _options
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import output_file


@click.command(epilog=_options.example("treemt init project && make -C project pipeline"))
@click.argument("folder", metavar="DIR", type=Path)
def command(folder: Path) -> None:
    """Put a Makefile, a config and the sample corpus into DIR. No file there is replaced."""
    package = Path(treemt.__file__).parent
    # The Makefile finds this treemt even when its environment is not active.
    program = f"TREEMT ?= {shlex.quote(sys.executable)} -m treemt".replace("$", "$$").replace(
        "#", r"\#"
    )
    makefile = (package / "training" / "pipeline" / "pipeline.mk").read_text(encoding="utf-8")
    contents = {
        folder / "Makefile": makefile.replace("TREEMT ?= treemt", program).encode(),
        folder / "config.toml": (package / "training" / "pipeline" / "config.toml").read_bytes(),
        **{
            folder / "sample" / file.name: file.read_bytes()
            for file in (package / "sample").glob("*.*")
        },
    }
    for path, data in contents.items():
        if path.exists() and path.read_bytes() != data:
            raise TreemtError(f"{path} exists, and would be replaced. Choose another folder.")
    for path, data in contents.items():
        if not path.exists():
            with output_file(path) as file:
                file.write(data)
    texts = "--source sample/raw.en --target sample/raw.de"
    build = f"treemt build {texts} --config config.toml --out work"
    click.echo(f"Next: cd {shlex.quote(str(folder))} && {build}", err=True)
