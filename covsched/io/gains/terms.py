"""The readers of tables speak of beams and weights. In a file of gains those are access points and gains."""

import contextlib
import re
from collections.abc import Iterator

from covsched._wording import QUOTED
from covsched.errors import InputError

_TERMS = {
    "a beam": "an access point",
    "beam": "access point",
    "weight": "gain",
    "BEAM": "POINT",
    "WEIGHT": "GAIN",
}
_TERM_OR_QUOTED = re.compile(rf"{QUOTED}|(?<![\w/.-])(?:{'|'.join(_TERMS)})(?=s?\b(?![./_-]\w))")


def of_gains(message: str) -> str:
    return _TERM_OR_QUOTED.sub(lambda found: _TERMS.get(found[0], found[0]), message)


@contextlib.contextmanager
def in_own_terms(are_gains: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if are_gains:
            raise type(error)(of_gains(str(error))) from None
        raise
