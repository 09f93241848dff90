"""Figures of a result. Each is ``figure(result, *, ax=None)`` and returns its axes.

A figure with several panels takes a sequence of axes. None changes matplotlib's global settings.
"""

import functools as _functools
import typing as _typing

from effdata.plots import catalogue as _catalogue
from effdata.plots import style as _style

_SPECS = _catalogue.FIGURES
__all__ = sorted(_SPECS)


def __getattr__(name: str) -> _typing.Callable[..., _typing.Any]:
    if name not in _SPECS:
        raise AttributeError(f"effdata.plot has no figure {name!r}. It has: {', '.join(__all__)}.")
    spec = _SPECS[name]

    @_functools.wraps(spec.draw)
    def checked(result: _typing.Any, **options: _typing.Any) -> _typing.Any:
        _style.require(result, spec.needs, name)
        return spec.draw(result, **options)

    return checked


def __dir__() -> list[str]:
    return __all__
