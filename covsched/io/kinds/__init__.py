"""For each kind of problem, how it is built from a file's numbers, saved and shown."""

from typing import Any

from covsched.io.kinds.coverage import CoverageFiles
from covsched.io.kinds.cut import CutFiles
from covsched.io.kinds.kind import FileKind
from covsched.io.kinds.pilots import PilotFiles
from covsched.io.kinds.rate import RateFiles

FILE_KINDS: dict[str, FileKind[Any]] = {
    "coverage": CoverageFiles(),
    "cut": CutFiles(),
    "rate": RateFiles(),
    "pilots": PilotFiles(),
}
