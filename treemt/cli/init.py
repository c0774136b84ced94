"""`treemt init`"""

import shlex
import sys
from pathlib import Path

import click

import treemt
from treemt.cli import _options
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import output_file


@click.command(
    epilog=_options.example(
        "treemt init project && make -C project pipeline",
        "treemt init --experiment study && make -C study",
    )
)
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--experiment", is_flag=True, help="The Makefile runs settings × seeds × corpora.")
def command(folder: Path, experiment: bool) -> None:
    """Put a Makefile, a config and the sample corpus into DIR. No file there is replaced."""
    package = Path(treemt.__file__).parent
    # The Makefile finds this treemt even when its environment is not active.
    program = f"TREEMT ?= {shlex.quote(sys.executable)} -m treemt".replace("$", "$$").replace(
        "#", r"\#"
    )
    pipeline = package / "training" / "pipeline"
    configs = {"config.toml": pipeline / "config.toml"}
    if experiment:
        configs = {f"settings/{x.name}": x for x in (pipeline / "experiment").glob("*.toml")}
    template = pipeline / ("experiment/experiment.mk" if experiment else "pipeline.mk")
    makefile = template.read_text(encoding="utf-8").replace("TREEMT ?= treemt", program)
    contents = {
        folder / "Makefile": makefile.encode(),
        **{folder / name: file.read_bytes() for name, file in configs.items()},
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
    build = "make" if experiment else f"treemt build {texts} --config config.toml --out work"
    click.echo(f"Next: cd {shlex.quote(str(folder))} && {build}", err=True)
