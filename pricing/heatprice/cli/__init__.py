"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import gc
import sys
from functools import cache

from typer.main import get_command

from heatprice.cli.app import app
from heatprice.cli.session import Exit, complain
from heatprice.present.streams import forgiving
from indexfeed.core.errors import PipelineError, not_utf8

_command = cache(get_command)


def main() -> None:
    atexit.register(gc.freeze)  # nothing needs collecting on the way out
    sys.stdout, sys.stderr = forgiving(sys.stdout), forgiving(sys.stderr)
    try:
        try:
            _command(app)(prog_name="heatprice")
        except UnicodeEncodeError as error:  # a file's name that a library cannot take
            raise not_utf8(error, "a name") from None
    except PipelineError as error:
        complain(f"error: {error}")
        sys.exit(Exit.of(error))
