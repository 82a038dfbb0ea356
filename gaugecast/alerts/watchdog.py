"""Reporting whatever ends a run early. A process of its own outlives a run that is killed.

That waits on a pipe, having imported next to nothing. A run that ends by itself dismisses it.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gaugecast.alerts.failures import FailureReport


class Watchdog:
    """If this process dies before `dismiss`, the run that was last named is reported as cut off."""

    def __init__(self) -> None:
        self.dismissed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,  # a signal to the run's whole group must not reach it
        )

    def watch(self, target: str | None, store: str | None, flow_run: str) -> None:
        """Name the run."""
        with suppress(OSError):  # the watchdog was killed itself, and the next run will tell
            print(json.dumps([target, store, flow_run]), file=self._process.stdin, flush=True)

    def dismiss(self) -> None:
        """From here on, the end of this process is not reported."""
        if not self.dismissed:
            self.dismissed = True
            self._process.kill()
            self._process.communicate()


_WATCHDOG: ContextVar[Watchdog | None] = ContextVar("watchdog", default=None)


def _report(
    error: BaseException, target: str | None, store: str | None, flow_run: str
) -> "FailureReport":
    from gaugecast.alerts.failures import reason_of, report_failure
    from gaugecast.pipeline.plan import Plan

    return report_failure(Plan.salvaged(target, store), reason_of(error), flow_run)


@contextmanager
def failures_reported(
    target: str | None,
    store: str | None,
    after: Callable[["FailureReport"], None],
    flow_run: str = "",
) -> Iterator[None]:
    """Report whatever ends the block early, be it the death of this process.

    Such a block within another takes over from it, so that a failure is reported once.
    """
    watchdog = _WATCHDOG.get() or Watchdog()
    token = _WATCHDOG.set(watchdog)
    watchdog.watch(target, store, flow_run)
    try:
        yield
    except BaseException as error:
        if not watchdog.dismissed:
            after(_report(error, target, store, flow_run))
        raise
    finally:
        watchdog.dismiss()
        _WATCHDOG.reset(token)


if __name__ == "__main__" and (named := sys.stdin.readlines()):
    _report(SystemExit(), *json.loads(named[-1]))
