"""The `edgeid` command. Each subcommand has a file of its own."""

import io
import os
import sys

from .signals import while_starting

# The matrices are tiny, so BLAS threads would only spin and take memory. It reads these when
# numpy is first imported, which is why this file imports the commands late.
_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main() -> None:
    if sys.argv[1:2] == ["run"] and os.name == "posix":
        while_starting()
    for variable in _BLAS_THREADS:
        os.environ[variable] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name like °C, in an ASCII locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    from .app import app
    from .common import FAILED, complain

    try:
        try:
            app(prog_name="edgeid")
        finally:
            sys.stdout.flush()
    except OSError as error:
        # A closed pipe is no fault: its reader, `head` perhaps, has all that it wants.
        if not isinstance(error, BrokenPipeError):
            where = f"{error.filename}: " if error.filename else ""
            complain(f"{where}{error.strerror or error}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit.
        sys.exit(FAILED)
