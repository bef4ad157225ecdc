"""The entry point: parsing, the separation of stdout from stderr, and exit codes."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from covsched.cli.arguments import COMMANDS
from covsched.cli.streams import BAD_INPUT, FAILED, INTERRUPTED, everything_else_to_stderr, tell
from covsched.errors import InputError, MethodError
from covsched.messages import for_command_line, message_of
from covsched.system.files import failure_to_write
from covsched.system.version import VERSION


class _Parser(argparse.ArgumentParser):
    """A parser whose errors take one line, and that accepts no abbreviations."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could clash with a later flag.
        super().__init__(allow_abbrev=False, **options)
        # In "--snr-db -10,0", the second word is a value and no flag.
        self._negative_number_matcher = re.compile(r"^-(\.?\d|inf)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line. Building it loads no numerical library."""
    parser = _Parser(
        prog="covsched", description="Pilot scheduling in massive MIMO by spatial basis coverage."
    )
    parser.add_argument("--version", action="version", version=f"covsched {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=command.summary,
            usage="%(prog)s " + command.usage,
            description=command.summary,
            add_help=False,  # it is listed last, below the everyday flags
            epilog=f"example:\n  covsched {name} {command.example}",
            argument_default=argparse.SUPPRESS,  # a flag that is not given leaves the library's default
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.add_to(subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code.

    The code is 0 for success, 1 for a failure, 2 for bad input and 130 after Ctrl-C.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows is in a code page that lacks τ
        sys.stdout.reconfigure(errors="backslashreplace")
    options = vars(build_parser().parse_args(argv))
    name = options.pop("command")
    as_json = options.pop("json", False)
    if name in ("solve", "compare"):  # for the report of a study
        options["words"] = list(sys.argv[1:] if argv is None else argv)[1:]
    try:
        with everything_else_to_stderr():
            from covsched.cli import commands  # only now, so that --help loads no NumPy

            commands.prepare(options)
            output = getattr(commands, name.replace("-", "_"))(**options)
        print(output.text(as_json), flush=True)
        for error in output.errors:
            _complain(error)
        return int(output.exit_code or bool(output.errors))
    except InputError as error:
        return _complain(message_of(error), BAD_INPUT)
    except (MethodError, ImportError) as error:
        return _complain(message_of(error))
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return FAILED
    except OSError as error:
        return _complain(failure_to_write(error))
    except MemoryError:
        return _complain("out of memory")
    except KeyboardInterrupt:
        resumable = name in ("verify", "simulate") and options.get("out")
        tell("\ncovsched: interrupted" + ("; run the same command to resume" if resumable else ""))
        return INTERRUPTED


def _complain(message: str, code: int = FAILED) -> int:
    """Print an error on one line of stderr, and return the exit code."""
    tell("covsched: error: " + " ".join(for_command_line(message).splitlines()))
    return code
