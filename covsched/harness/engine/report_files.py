"""Writing a report into a study's folder without overwriting the user's files.

A file is replaced only if its hash shows that the study wrote it, and that nobody has edited it since.
"""

import hashlib
import re
from pathlib import Path

from covsched.errors import InputError
from covsched.system.files import replacing

REPORT = "report.html"
TABLES = "tables"
FIGURES = "figures"
#: Has the hash of each file that a report has written.
WRITTEN = ".written"

_OF_COMPARE = (
    r"tables/(instances|drops|means|differences)\.(csv|tex)"
    r"|figures/(gaps|value|sum_se|mean_ratio|worst_ratio|times|user_se_\d+|profile|ratios)\.pdf"
)
#: For each kind of study, the files that its report may have beside the page.
_NAMES = {
    "verify": r"tables/claims\.(csv|tex)",
    "simulate": r"tables/(results|differences|uncontaminated)\.(csv|tex)",
    "compare": _OF_COMPARE,
    "solve": _OF_COMPARE,
}
#: What marks a report's files in a folder of 0.6.0 or before, which has no list of hashes.
_MARKS = {
    ".html": rb'(?s).*<meta name="format_version"',
    ".tex": rb"% format_version",
    ".csv": rb".*format_version|\s*\Z",
    ".pdf": rb"(?s)(?!.*/CreationDate).*Matplotlib",
}


def own_hashes(folder: Path, kind: str) -> set[str]:
    """Return the hashes of the study's own files. Refuse a folder where its report would replace another."""
    candidates = [folder / REPORT, *folder.glob(f"{TABLES}/*"), *folder.glob(f"{FIGURES}/*")]
    # Without letter case, which many file systems ignore.
    names = f"(?i){REPORT}|{_NAMES[kind]}"
    files = [
        path
        for path in candidates
        if path.is_file() and re.fullmatch(names, path.relative_to(folder).as_posix())
    ]

    if (folder / WRITTEN).exists():
        hashes = set((folder / WRITTEN).read_text("ascii", "replace").split())
    else:  # a page of the user's own is refused below, since it has no mark
        hashes = {
            _hash_of(path.read_bytes()) for path in files if _is_marked(path) and folder / REPORT in files
        }
    for path in files:
        _require_own(path, hashes)
    return hashes


def write_own(folder: Path, kind: str, contents: dict[str, bytes]) -> None:
    """Write a report's files, given by their names in the folder. If one is refused, none is written."""
    hashes = own_hashes(folder, kind)
    for name in contents:
        _require_own(folder / name, hashes)
    # The list goes first, so that an interruption leaves no file of ours unlisted.
    listed = "\n".join(sorted(hashes | set(map(_hash_of, contents.values()))))
    for name, content in ({WRITTEN: listed.encode()} | contents).items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)


def _require_own(path: Path, hashes: set[str]) -> None:
    """Raise `InputError` if the file exists and its hash is not among the study's own."""
    if path.is_file() and _hash_of(path.read_bytes()) not in hashes:
        raise InputError(
            f"{path}: the study did not write this file, or it has been edited since, and its report would "
            "replace it; move the file or choose another folder"
        )


def _is_marked(path: Path) -> bool:
    """Return whether a file looks as if a release up to 0.6.0 had written it."""
    return bool(re.match(_MARKS[path.suffix.lower()], path.read_bytes()))


def _hash_of(content: bytes) -> str:
    """Return a hash that does not depend on line ends, which Git may convert."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
