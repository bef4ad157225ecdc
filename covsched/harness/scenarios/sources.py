"""A scenario's channel sources: what the study's process reads, and the drops that workers make of it."""

import contextlib
import inspect
import os
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from covsched.errors import InputError, describe_exception, unknown_name
from covsched.harness.scenarios.setting import Setting
from covsched.harness.scenarios.source_names import source_kind, target_of
from covsched.io.arrays.drops import StoredDrops, open_drops
from covsched.radio.network import ChannelDrop
from covsched.radio.rays.drop import Drop
from covsched.radio.sources.axes import LINK_AXES, listed_names
from covsched.radio.sources.cell_free import CellFreeDrop
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.elements import Elements
from covsched.radio.sources.measured import GivenDrop
from covsched.radio.sources.three_gpp import MODELS, draw_channels, require_sionna
from covsched.radio.streams import Stream, Streams
from covsched.settings.definition import CELL_FREE, FUNCTION, RAYS, STORED, THREE_GPP
from covsched.system.locks import GLOBAL_SETTINGS
from covsched.system.plug_ins import PlugIn, import_function

#: One drop of each stored source: its array and the names of its axes.
Stored = dict[Hashable, tuple[Any, list[str]]]
#: The distinct drops of one index, each with the numbered settings that share its channels.
Drops = Iterator[tuple[ChannelDrop, list[tuple[int, Setting]]]]
_RETURNED_KEYS = ("channels", "covariances", "axes", "serving")


def _store_key(setting: Setting) -> Hashable:
    """Return the key that is equal for settings which read the same stored array in the same way."""
    return setting.channels, setting.variable, setting.axes


def open_stores(
    settings: Iterable[Setting], stack: contextlib.ExitStack, drops: int = 0
) -> dict[Hashable, StoredDrops]:
    """Open the stored sources. Only the process that runs the study does, so workers need no shared disk."""
    stores = {}
    for setting in settings:
        if setting.source_kind == STORED and (key := _store_key(setting)) not in stores:
            source = target_of(setting.channels)
            if isinstance(source, str) and not Path(source).suffix and not os.path.exists(source):  # noqa: PTH110 (never raises)
                raise unknown_name("channels", source, [RAYS, *MODELS, "FILE", "FOLDER", "MODULE:FUNCTION"])
            stores[key] = open_drops(source, setting.variable, setting.axes, stack)
            if (count := stores[key].count) < drops:
                raise InputError(f"{setting.channels}: it holds {count:,} drops, but drops is {drops:,}")
    return stores


def stored_drops(settings: Iterable[Setting]) -> int | None:
    """Return the least number of drops that a stored source holds, or None if there is no such source."""
    with contextlib.ExitStack() as stack:
        return min((store.count for store in open_stores(settings, stack).values()), default=None)


class Sources:
    """The factory of a scenario's drops. It is sent to the workers, with the users' channel functions."""

    def __init__(self, settings: Sequence[Setting], seed: int) -> None:
        self._settings = settings
        self._seed = seed
        self.functions = {}
        for name in dict.fromkeys(setting.channels for setting in settings):
            if source_kind(name) == FUNCTION:
                target = target_of(name)
                self.functions[name] = target if callable(target) else import_function(target, "channels")
            elif source_kind(name) == THREE_GPP:
                require_sionna()

    def drops(self, index: int, stored: Stored) -> Drops:
        """Yield each distinct drop of that index, with the numbered settings that share its channels."""
        sharing = defaultdict(list)
        for number, setting in enumerate(self._settings):
            sharing[
                setting.radio,
                _store_key(setting),
                setting.serving,
                setting.array,
                setting.access_points,
                setting.cell_free,
            ].append((number, setting))
        for settings in sharing.values():
            yield self._drop(settings[0][1], index, stored), settings

    def _drop(self, setting: Setting, index: int, stored: Stored) -> ChannelDrop:
        """Draw, read or call for one setting's channels in the drop of that index."""
        radio = setting.radio
        streams = Streams(self._seed, index)
        kind = setting.source_kind
        if kind == RAYS:
            return Drop(radio, self._seed, index)
        if kind == CELL_FREE:
            return CellFreeDrop(radio, setting.access_points, streams)
        if kind == THREE_GPP:
            elements = Elements.of(radio.antennas, setting.array)
            seed = streams.integer(Stream.FADING)
            with GLOBAL_SETTINGS:  # Sionna has one seed for the process
                channels = draw_channels(setting.channels, radio.cells, radio.users, elements, seed)
            return GivenDrop(channels, None, "strongest", radio, streams)
        given: dict[str, Any] = {"axes": setting.axes, "serving": setting.serving, "covariances": None}
        if kind == STORED:
            given["channels"], given["axes"] = stored[_store_key(setting)]
        else:
            given |= _call(setting.channels, self.functions[setting.channels], streams)
        channels = ChannelArray.of(given["channels"], given["axes"], setting.array)
        covariances = None
        if given["covariances"] is not None:
            links = [name for name in listed_names(given["axes"]) if name in LINK_AXES]
            covariances = ChannelArray.of(given["covariances"], [*links, "antenna", "antenna"], setting.array)
        if setting.cell_free and given["serving"] is None:
            has_array = setting.array is not None
            channels = channels.as_cell_free(has_array)
            covariances = covariances and covariances.as_cell_free(has_array)
        return GivenDrop(channels, covariances, given["serving"], radio, streams)


def _call(name: str, function: PlugIn, streams: Streams) -> Mapping[str, Any]:
    """Call a user's channel function for one drop, and return a mapping that has at least ``channels``."""
    offers = {
        "index": streams.index,
        "drop": streams.index,
        "seed": streams.integer(Stream.FADING),
        "rng": streams.rng(Stream.FADING),
    }
    arguments = {key: offers[key] for key in inspect.signature(function).parameters if key in offers}
    try:
        result = function(**arguments)
    except Exception as error:
        raise InputError(
            f"{name}, which may take only index, seed and rng, failed on drop {streams.index}: "
            + describe_exception(error)
        ) from error
    if not isinstance(result, Mapping):
        return {"channels": result}
    if "channels" not in result or set(result).difference(_RETURNED_KEYS):
        raise InputError(
            f"{name} must return channels, or a dict of {', '.join(_RETURNED_KEYS)}; not {list(result)}"
        )
    return result
