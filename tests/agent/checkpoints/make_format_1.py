"""Made format_1.json.gz. The file stands for those on users' disks, so do not make it again.

PYTHONPATH=tests python tests/agent/checkpoints/make_format_1.py
"""

import shutil
import tempfile
from pathlib import Path

from lives import Life
from sites import plant

from edgeid.agent.checkpoints.folder import Folder

with tempfile.TemporaryDirectory() as name:
    life = Life(Path(name), estimator={})
    life.run(plant(400))
    life.stop()
    shutil.copy(Folder(Path(name)).file("oven"), Path(__file__).with_name("format_1.json.gz"))
