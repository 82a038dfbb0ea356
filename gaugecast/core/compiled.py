"""Compilation of the numeric loops by numba, cached on disk and announced the first time."""

import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class _TolerantCache(FunctionCache):  # type: ignore[misc]
    """A cache file that is damaged, or cannot be written, costs a compilation and no more."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, result)


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a function on its first call. `function.py_func` is its plain twin."""
    # Sums may be reordered, so that they vectorize. Full fastmath would also assume away NaN.
    options = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "nogil": True}
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no folder can be written to, so compile in each process
        dispatcher._cache = _TolerantCache(function)
    return cast(Callable[Arguments, Returned], dispatcher)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says why the program pauses. Numba raises this event only when its cache misses."""

    announced = False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("gaugecast.")
        if ours and not self.announced:
            self.announced = True
            logging.getLogger("gaugecast").warning(
                "Compiling the models for this machine. This happens once, and can take a minute."
            )

    def on_end(self, ended: event.Event) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())
