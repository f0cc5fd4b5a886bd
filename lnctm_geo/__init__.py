"""From a real map to a simulated corridor, on the Link-Node Cell Transmission Model.

The names in ``__all__`` are the public interface. Every submodule is internal.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from lnctm_geo._errors import DownloadError, InputError, LnctmError
from lnctm_geo._version import VERSION

# Finds importers/, exporters/ and sample_networks/ when run from the root of a checkout.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = VERSION

if TYPE_CHECKING:
    pass

# Loaded on first use, so that the command line starts without numba or geopandas.
_HOMES: dict[str, str] = {}

__all__ = [
    "DownloadError",
    "InputError",
    "LnctmError",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
