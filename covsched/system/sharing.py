"""Removing folders from absolute paths, so that shared files reveal nothing of their author's machine."""

import re
from typing import Any

#: The folders at the head of an absolute path, on any system.
FOLDERS = re.compile(
    r"""
    (?<![^\s'"=,(\[+/]) (?<!:/)              # at the start of a word, but not in a web address
    (?: [A-Za-z]:[\\/]+ | / | \\\\+ )        # the root
    (?: (?!\s) (?: (?!'\s) [^\\/:"\n] )+     # a folder, whose name may hold spaces
        (?<![\s'=,(\[]) [\\/]+ )+
    (?= [^\s\\/'"] )                         # the last name, which stays
    """,
    re.VERBOSE,
)
#: The keys under which a document holds the user's own names, which stay as they are.
_USERS_TEXT = ("problem", "member_names", "variables")


def without_folders(value: Any) -> Any:
    """Return a text, or a JSON document, with each absolute path cut to its last name.

    >>> without_folders(["--powers=/home/ann/net.mat:p", "data/gains.csv"])
    ['--powers=net.mat:p', 'data/gains.csv']
    """
    if isinstance(value, dict):
        return {
            without_folders(key): item if key in _USERS_TEXT else without_folders(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return type(value)(map(without_folders, value))
    # Searching first leaves a text with no path as it is, so that a subclass of str keeps its type.
    return FOLDERS.sub("", value) if isinstance(value, str) and FOLDERS.search(value) else value
