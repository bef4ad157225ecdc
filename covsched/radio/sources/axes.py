"""The names of a channel array's axes."""

import difflib
from collections.abc import Sequence

from covsched.errors import InputError
from covsched.messages import option

PRESETS = {
    "bjornson": "antenna realisation user cell station",
    "deepmimo": "user ue_antenna antenna subcarrier",
    "quadriga-downlink": "user ue_antenna antenna carrier snapshot",
    "quadriga-uplink": "user antenna ue_antenna carrier snapshot",
    "sionna-downlink": "batch user ue_antenna station antenna symbol subcarrier",
    "sionna-uplink": "batch station antenna user ue_antenna symbol subcarrier",
}
LINK_AXES = ("station", "cell", "user")
_NEAR_MISSES = {"bs": "station", "base_station": "station", "site": "station", "ap": "station", "ue": "user"}


Axes = str | Sequence[str] | None


def listed_names(axes: str | Sequence[str]) -> list[str]:
    """Return the axis names in ``axes``, with any preset expanded. They are not validated."""
    text = (axes if isinstance(axes, str) else " ".join(map(str, axes))).lower().replace(",", " ").strip()
    if f"{text}-uplink" in PRESETS:
        raise InputError(f"say which end is the station: axes='{text}-uplink' (rx) or '{text}-downlink' (tx)")
    return [name for word in text.split() for name in PRESETS.get(word, word).split()]


def axis_names(axes: Axes, shape: tuple[int, ...]) -> list[str]:
    """Return a name for each axis of an array of that shape, or raise `InputError`.

    An unknown name means an axis of fading draws, so a likely misspelling of a link's axis is refused.
    """
    if axes is None:
        raise InputError(
            f"name the axes of the channels, whose shape is {shape}: for example "
            + option("axes", "antenna user")
            + f", or a preset: {', '.join(PRESETS)}"
        )
    names = listed_names(axes)
    text = " ".join(names)
    if text == PRESETS["deepmimo"] and len(shape) == 5:  # it adds an axis for several time samples
        names.append("time")
    if len(names) != len(shape):
        stack = "; stack one array for each user in front" if "quadriga" in str(axes) else ""
        raise InputError(f"axes names {len(names)} axes ({text}), but the shape is {shape}{stack}")
    for name in names:
        meant = _NEAR_MISSES.get(name) or next(iter(difflib.get_close_matches(name, LINK_AXES, 1, 0.8)), name)
        if meant != name:
            raise InputError(f"axis {name!r} would be averaged away; if you mean {meant!r}, call it that")
    if "user" not in names or names.count("antenna") not in (1, 2) or max(map(names.count, LINK_AXES)) > 1:
        raise InputError(
            "axes needs 'user' once, 'antenna' once (twice for covariances), and 'cell' and 'station' at "
            f"most once, not {text!r}"
        )
    return names
