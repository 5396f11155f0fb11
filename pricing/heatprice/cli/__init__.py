"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import gc
import io
import os
import sys
from functools import cache

from typer.main import get_command

from heatprice.cli.app import app
from heatprice.cli.session import Exit, complain
from indexfeed.errors import PipelineError

_command = cache(get_command)


def main() -> None:
    atexit.register(gc.freeze)  # nothing needs collecting on the way out
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that lacks CO₂'s subscript
    try:
        _command(app)(prog_name="heatprice")
    except PipelineError as error:
        complain(f"error: {error}")
        sys.exit(Exit.of(error))
    except BrokenPipeError:  # piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
