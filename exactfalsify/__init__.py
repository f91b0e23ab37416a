"""Exact safety verification of linear hybrid systems, with certificates that can be checked.

The names in `__all__` are the public interface. Each is imported on first use, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from exactfalsify.errors import CertificateError, InputError
from exactfalsify.version import __version__

if TYPE_CHECKING:
    from exactfalsify.api.bound import bound
    from exactfalsify.api.certificates import Certificate, check
    from exactfalsify.api.margin import margin
    from exactfalsify.api.results import Bound, Margin, Result
    from exactfalsify.api.verify import verify
    from exactfalsify.model.core import Model
    from exactfalsify.model.load import load
    from exactfalsify.model.sources.builders import from_arrays, from_dict, from_statespace, from_sympy

__all__ = [
    "Bound",
    "Certificate",
    "CertificateError",
    "InputError",
    "Margin",
    "Model",
    "Result",
    "__version__",
    "bound",
    "check",
    "from_arrays",
    "from_dict",
    "from_statespace",
    "from_sympy",
    "load",
    "margin",
    "verify",
]

_HOMES = {
    "api.bound": ("bound",),
    "api.certificates": ("Certificate", "check"),
    "api.margin": ("margin",),
    "api.results": ("Bound", "Margin", "Result"),
    "api.verify": ("verify",),
    "model.sources.builders": ("from_arrays", "from_dict", "from_statespace", "from_sympy"),
    "model.core": ("Model",),
    "model.load": ("load",),
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
