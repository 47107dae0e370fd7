"""What people call their signals."""

import re

# In a name of lower-case words, with spaces or underscores between them.
SET_POINT = re.compile(r"set[ _]?point|(?<![a-z0-9])(sp|target)(?![a-z0-9])")
