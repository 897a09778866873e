"""The ``batchopt`` command. Each command's module imports heavy libraries only when it runs."""

import sys

import typer

from batchopt.models.errors import InputError

app = typer.Typer(
    help="Size batch plants and schedule digesters, with proven optima.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _root() -> None:
    pass


# One line for each command: app.command("name")(module.function)


def main() -> None:
    """Run the command line. Bad input ends with its faults and exit status 2."""
    try:
        app()
    except InputError as error:
        for fault in error.faults:
            print(f"error: {fault}", file=sys.stderr)
        sys.exit(2)
