"""Pilot scheduling in massive MIMO by spatial basis coverage.

``__init__.pyi`` lists the public names, and docs/reference/api.md describes them. Each loads on first use, so
that ``import covsched`` and ``covsched --help`` stay quick.
"""

import pkgutil

import lazy_loader

from covsched.system.locks import LOADING
from covsched.system.version import VERSION

__version__ = VERSION

# In a checkout this folder shadows the installed package, which alone has ``covsched.baselines``.
__path__ = pkgutil.extend_path(__path__, __name__)

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    """Import a public name on its first use, one thread at a time."""
    with LOADING:
        return globals().setdefault(name, _load(name))
