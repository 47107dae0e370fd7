"""Runs the `edgeid` command as a user would."""

import subprocess
import sys

EDGEID = [sys.executable, "-m", "edgeid.agent"]


def edgeid(*arguments, **options):
    command = [*EDGEID, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
