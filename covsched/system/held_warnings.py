"""Holding back one thread's warnings, so that they can be issued again with the place that they concern."""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from covsched.messages import message_of
from covsched.system.locks import SharedSetting

_held = ContextVar[list[str] | None]("held", default=None)


@contextlib.contextmanager
def _diverting() -> Iterator[None]:
    """Send each warning to the list of the thread that is holding its warnings, and show the others."""
    show_as_usual = warnings.showwarning

    def show(message: Any, *place: Any, **keywords: Any) -> None:
        if (held := _held.get()) is None:
            show_as_usual(message, *place, **keywords)
        elif message_of(message) not in held:
            held.append(message_of(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", append=True)  # the same words may now be about another place
        warnings.showwarning = show
        yield


_DIVERSION = SharedSetting(_diverting)


@contextlib.contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Hold back this thread's warnings in the block, and yield the list of their distinct messages."""
    held: list[str] = []
    token = _held.set(held)
    try:
        with _DIVERSION.held():
            yield held
    finally:
        _held.reset(token)
