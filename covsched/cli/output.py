"""What a command hands back."""

import io
import sys
from typing import NamedTuple

from covsched.io.documents import Document, dumps


class Output(NamedTuple):
    document: Document
    lines: list[str]
    exit_code: int = 0

    def show(self, as_json: bool) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy console may lack τ or a user's name
            sys.stdout.reconfigure(errors="backslashreplace")
        print(dumps(self.document) if as_json else "\n".join(self.lines), flush=True)
