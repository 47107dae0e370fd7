"""What a process writes to standard error, in the journal and elsewhere."""

import os
import re
import socket
import subprocess
import sys

SCRIPT = r"""
import logging, warnings
from edgeid.agent.cli.common import complain, set_up_logging
set_up_logging(logging.DEBUG)
logging.debug("fine")
logging.info("a topic\n<0>with a break")
logging.warning("odd")
complain("bad settings")
warnings.warn("overflow")
raise KeyError("lost")
"""


def logged(inode_offset):
    """The journal's stream is a socket too."""
    ours, theirs = socket.socketpair()
    with ours, ours.makefile() as stream:
        with theirs:
            stat = os.fstat(theirs.fileno())
            variable = {"JOURNAL_STREAM": f"{stat.st_dev}:{stat.st_ino + inode_offset}"}
            done = subprocess.run(
                [sys.executable, "-c", SCRIPT], stderr=theirs, env=os.environ | variable
            )
        assert done.returncode == 1
        return stream.read().splitlines()


def test_the_journal_gets_one_line_each_with_a_priority_and_no_time():
    *lines, warning, crash = logged(inode_offset=0)
    assert lines == ["<7>fine", r"<6>a topic\n<0>with a break", "<4>odd", "<3>bad settings"]
    assert re.match(r"<4>.*UserWarning: overflow", warning)
    assert re.fullmatch(r"<2>Internal error\\nTraceback.*KeyError: 'lost'", crash)


def test_a_variable_that_names_another_stream_is_not_the_journal():
    lines = logged(inode_offset=1)
    assert re.fullmatch(r"[\d-]{10} [\d:,]{12} INFO a topic\\n<0>with a break", lines[1])
    assert lines[3] == "edgeid: bad settings"
    assert lines[-1] == "KeyError: 'lost'"
