"""The figure of docs/how-to/scheduler.md, from that page's own code."""

import contextlib
import re
import tempfile

from experiments.drawing import FIGURES, save

page, names = (FIGURES.parent / "how-to" / "scheduler.md").read_text("utf-8"), {}
with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
save(names["figure"], "own_scheduler")
