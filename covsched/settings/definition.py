"""How a setting is defined. Its default, check, flag, help and stored form all follow from that."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from covsched.settings.checks import checked_integer, one_of, real_number, text, true_or_false

#: Channels come from the paper's ray model, Sionna's 3GPP models, stored arrays, a user's function, or
#: access points scattered over a square.
RAYS, THREE_GPP, STORED, FUNCTION, CELL_FREE = SOURCE_KINDS = (
    "rays",
    "3gpp",
    "stored",
    "function",
    "cell-free-square",
)
#: The channels that the user supplies, and those that may be in physical units.
GIVEN = (STORED, FUNCTION)
PHYSICAL = (THREE_GPP, STORED, FUNCTION, CELL_FREE)

Value = TypeVar("Value")
Check = Callable[[str, Any], Any]


class Key(NamedTuple):
    """The definition of a setting.

    Attributes:
        default: its value if none is given.
        meaning: what it is, as its flag's help says.
        kind: the type of one value.
        check: takes the name and a value, and returns the value as it is kept, or raises `InputError`.
        sources: the kinds of channels that it applies to.
        link_level: whether it affects only the SE of a simulated link.
        list_is_one_value: whether a list is a single value, as the axes are, and not a sweep.
        heading: how a table's heading shows it, such as ``"SNR = {} dB"``.
    """

    default: Any
    meaning: str
    check: Check
    kind: type
    sources: tuple[str, ...] = SOURCE_KINDS
    link_level: bool = False
    list_is_one_value: bool = False
    heading: str = ""

    @property
    def help(self) -> str:
        """The text of the flag's help, with the default."""
        return self.meaning if self.default is None else f"{self.meaning} (default: {as_text(self.default)})"


_CHECKS: dict[type, Check] = {bool: true_or_false, int: checked_integer, float: real_number, str: text}


def setting(default: Value, meaning: str, check: Check | Sequence[str] | None = None, **more: Any) -> Value:
    """Define a setting, as a field of a `Checked` dataclass.

    ``check`` is a function, or a list of the choices. Without it, the setting's type decides, and an integer
    must be at least 1. ``more`` has further attributes of `Key`. It needs ``kind`` if the default is None.
    """
    kind = more.pop("kind", type(default))
    if isinstance(check, Sequence):
        meaning = f"{meaning}: {', '.join(check[:-1])} or {check[-1]}"
        check = partial(one_of, known=check)
    key = Key(default, meaning, check or _CHECKS[kind], kind, **more)
    return dataclasses.field(default=default, metadata={"key": key})


def between(low: float, high: float) -> Check:
    """Return the check of a number from ``low`` to ``high``, both included."""
    return partial(real_number, low=low, high=high)


@cache
def keys_of(kind: Any) -> dict[str, Key]:
    """Return the settings of a `Checked` dataclass, by name."""
    return {item.name: item.metadata["key"] for item in dataclasses.fields(kind) if "key" in item.metadata}


class Checked:
    """A frozen dataclass whose settings are checked when it is made."""

    def __post_init__(self) -> None:
        kind: Any = type(self)
        for name, key in keys_of(kind).items():
            if (value := getattr(self, name)) is not None or key.default is not None:
                object.__setattr__(self, name, key.check(name, value))


def as_text(value: Any) -> str:
    """Return a value as it would be typed on the command line."""
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def heading(name: str, key: Key, value: Any) -> str:
    """Return a setting's value as the heading of a table shows it, such as "SNR = 10 dB"."""
    words = name.replace("_", " ")
    if key.kind is bool:
        return words if value else f"no {words}"
    return (key.heading or words + " {}").format(as_text(value))
