"""Messages that name options. Python spells each as a keyword, and the command line as a flag.

Build one with ``+``, as in ``"if these are decibels, add " + option("db", True)``. An f-string or
``str.join`` would keep the spelling for Python alone.
"""

from collections.abc import Iterable


class Message(str):
    """A string that names options as Python keywords, and carries a second spelling with flags.

    The second spelling survives ``+``, exceptions, warnings and pickles.
    """

    on_command_line: str

    def __add__(self, other: str) -> "Message":
        return joined("", (self, other))

    def __radd__(self, other: str) -> "Message":
        return joined("", (other, self))


def flag(name: str) -> str:
    """Return the command-line flag for a keyword, such as ``--n-groups`` for ``n_groups``."""
    return "--" + name.replace("_", "-")


def spelled(in_python: str, on_command_line: str) -> Message:
    """Return a message with both spellings given, for cases that `option` cannot derive from a name."""
    message = Message(in_python)
    message.on_command_line = on_command_line
    return message


def option(name: str, value: bool | float | str | None = None) -> Message:
    """Return a message that names an option, with the value to give it, if any."""
    if value is None:
        return spelled(name, flag(name))
    if isinstance(value, bool):
        return spelled(f"{name}={value}", flag(name if value else f"no_{name}"))
    if isinstance(value, str):
        word = f'"{value}"' if " " in value else value
        return spelled(f'{name}="{value}"', f"{flag(name)} {word}")
    return spelled(f"{name}={value:g}", f"{flag(name)} {value:g}")


def on_or_off(name: str) -> Message:
    """Return a message that offers both settings of a switch, for an ambiguity that the user must settle."""
    return option(name, True) + " or " + option(name, False)


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Join texts as ``str.join`` does, but keep both spellings."""
    pieces = list(texts)
    return spelled(separator.join(pieces), separator.join(map(for_command_line, pieces)))


def message_of(raised: BaseException) -> str:
    """Return the text of an exception or a warning, in both spellings if it has them."""
    if len(raised.args) == 1 and isinstance(raised.args[0], Message):
        return raised.args[0]
    return str(raised)


def for_command_line(text: str) -> str:
    """Return a message with its options spelled as flags, and a plain string as it is."""
    return text.on_command_line if isinstance(text, Message) else text
