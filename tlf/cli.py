"""The `tlf` command. Each subcommand is a module of tlf.commands, which imports what it needs only when it runs."""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys

import typer

from tlf import commands

#: The everyday commands come first in the help, and the rest by name.
_FIRST = ("init", "derive", "build")


def application() -> typer.Typer:
    app = typer.Typer(
        help="From SDTM to ADaM to report-ready tables, listings and figures.\n\n"
        "Exit status: 0 success or equal; 1 differences or findings; 2 unusable input or a failed output.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in dict.fromkeys([*_FIRST, *(module.name for module in pkgutil.iter_modules(commands.__path__))]):
        app.command(name)(importlib.import_module(f"tlf.commands.{name}").command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"adam-tlf {version('adam-tlf')}")
        raise typer.Exit()


def _options(
    _: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    _tune_process()
    try:
        application()(arguments, prog_name="tlf")
    except Exception as error:  # left to Python, it would exit with 1, which says that the work was done
        from tlf.faults import problems_of
        from tlf.telling import say

        for problem in problems_of(error):
            say(problem)
        sys.exit(2)


def _tune_process() -> None:
    """Settings for a short-lived command. A script that calls the Python API keeps its own."""
    # The collector would walk all of pandas' objects again and again, and once more at exit.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    # The matrices are small and the jobs are processes, so OpenBLAS's thread for each core would only spin.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Otherwise pydantic reads the entry points of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows console or log may lack a character of the data
