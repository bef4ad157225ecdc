"""What a command returns: a JSON document, the same as text, and an exit code."""

import contextlib
from collections.abc import Collection, Iterator
from typing import Any

import covsched
from covsched.cli.streams import BAD_INPUT, FAILED, INTERRUPTED
from covsched.display.documents import Document
from covsched.errors import InputError
from covsched.io.documents import dumps
from covsched.messages import for_command_line, joined, message_of
from covsched.system.files import PathLike, failure_to_write


class Output:
    """A command's result, of which stdout gets either the ``document`` or the ``lines``."""

    def __init__(self, document: Document, *lines: str, exit_code: int = 0) -> None:
        self.document = document
        self.lines = list(lines)
        self.exit_code = exit_code
        #: What went wrong beside the result, such as a file that could not be written.
        self.errors: list[str] = []

    @classmethod
    def of(cls, result: Any, exit_code: int, folder: PathLike | None = None) -> "Output":
        """Return a result's output. If it is stored in a ``folder``, write its report there."""
        output = cls(result.to_json(), result.in_full(), exit_code=exit_code)
        if folder is not None:
            with output.saving():
                output.lines.append(f"Report: {covsched.write_report(folder)}")
        return output

    @contextlib.contextmanager
    def saving(self) -> Iterator[None]:
        """Note a file that cannot be written among the errors, so that it does not cost the result.

        Nor does Ctrl-C, as during a long proof for a certificate.
        """
        try:
            yield
        except OSError as error:
            self.errors.append(failure_to_write(error))
        except InputError as error:
            self.errors.append(message_of(error))
        except KeyboardInterrupt:
            self.errors.append("interrupted, so a file was not written")
            self.exit_code = INTERRUPTED

    def text(self, as_json: bool) -> str:
        """Return what goes to stdout, with the options in any message spelled as flags."""
        if as_json:
            return dumps(_with_flags(self.document))
        return for_command_line(joined("\n", self.lines))


def _with_flags(value: Any) -> Any:
    """Return the data with the options in its messages spelled as flags."""
    if isinstance(value, dict):
        return {key: _with_flags(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_flags, value))
    return for_command_line(value)


def exit_code_of(failed_methods: Collection[str], answer: str | None) -> int:
    """Return a comparison's exit code. If the stored solution called ``answer`` failed, the input is bad."""
    return BAD_INPUT if answer in failed_methods else FAILED if failed_methods else 0
