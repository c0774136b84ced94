"""What `grammar` and `extract` share: reading an extraction program from a flag or a config."""

import click

from treemt.components.rules.grammars.programs import Program, ProgramError, parse_program
from treemt.core.runtime.errors import InputError

option = click.option(
    "--program",
    metavar="TEXT",
    help="An extraction program, such as 'MapPP(tree) TrivSP PMapLP(tree) max_symbols=5'.",
)


def read_program(text: str, config_path: str | None) -> Program:
    """Parses a program. An error names the config that it is from, or else the flag."""
    if config_path and not text:
        raise InputError(config_path, None, "[extract] has no `program`. Add one, or give --kind.")
    try:
        return parse_program(text)
    except ProgramError as error:
        if config_path:
            raise InputError(config_path, None, f"in `program` of [extract], {error}") from None
        raise click.UsageError(f"--program: {error}") from None
