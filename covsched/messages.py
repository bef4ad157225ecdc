"""Messages that name options. Python spells each as a keyword, and the command line as a flag.

Build one with ``+``, as in ``"if these are decibels, add " + option("db", True)``. An f-string or
``str.join`` would keep the spelling for Python alone.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self


class Option(NamedTuple):
    in_python: str
    on_command_line: str


class Message(str):
    """As text, it is spelled for Python. It keeps its ``parts`` through exceptions, warnings and pickles."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *pieces: str | Option) -> Self:
        parts = tuple(part for piece in pieces for part in _parts_of(piece))
        text = "".join(part.in_python if isinstance(part, Option) else part for part in parts)
        message = super().__new__(cls, text)
        message.parts = parts
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def _parts_of(piece: str | Option) -> tuple[str | Option, ...]:
    return piece.parts if isinstance(piece, Message) else (piece,)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def spelled(in_python: str, on_command_line: str) -> Message:
    """For what `option` cannot work out from a name."""
    return Message(Option(in_python, on_command_line))


def option(name: str, value: bool | float | str | None = None) -> Message:
    """An option by its keyword, with the value to give it, if any."""
    if value is None:
        return spelled(name, flag(name))
    if isinstance(value, bool):
        return spelled(f"{name}={value}", flag(name if value else f"no_{name}"))
    if isinstance(value, str):
        word = f'"{value}"' if " " in value else value
        return spelled(f'{name}="{value}"', f"{flag(name)} {word}")
    return spelled(f"{name}={value:g}", f"{flag(name)} {value:g}")


def on_or_off(name: str) -> Message:
    """Both settings of a switch, for a question that the user must settle."""
    return option(name, True) + " or " + option(name, False)


def joined(separator: str, texts: Iterable[str]) -> Message:
    pieces = [piece for text in texts for piece in (separator, text)]
    return Message(*pieces[1:])


def message_of(raised: BaseException) -> str:
    """The text of an exception or a warning, with its parts if it has any."""
    if len(raised.args) == 1 and isinstance(raised.args[0], Message):
        return raised.args[0]
    return str(raised)


def for_command_line(text: str) -> str:
    return "".join(part.on_command_line if isinstance(part, Option) else part for part in _parts_of(text))
