"""Putting changes into the outbox, and emptying it. A message leaves it only once it is taken."""

from collections.abc import Callable, Collection
from functools import partial
from time import sleep

import numpy as np

from gaugecast.alerts.changes import CLEARED, NEW, Change, CurrentAlerts, compare
from gaugecast.alerts.channels import Channel, DeliveryError, channels_of, request
from gaugecast.alerts.messages import compose
from gaugecast.core.instants import now
from gaugecast.core.text import counted
from gaugecast.errors import StoreError
from gaugecast.pipeline.plan import Plan
from gaugecast.store.files import Files
from gaugecast.store.outbox import DeliveredAlerts, Outbox

ATTEMPTS = 3
# A run waits this many seconds at most for a channel that asks it to. Later ones try again.
MAX_WAIT = 60


def enqueue(
    plan: Plan,
    files: Files,
    current: CurrentAlerts,
    as_of: np.datetime64,
    retired: Collection[str] = (),
) -> list[Change]:
    """Store a message for each channel, and give the changes. A new one gets all that stands."""
    outbox = Outbox(files, plan.name)
    names = tuple(channel.name for channel in channels_of(plan.project))
    with outbox.locked():
        before = outbox.delivered()
        watched = [alert for alert in before.alerts if alert.series not in retired]
        changes, standing = compare(watched, current, now(), plan.project.remind)
        for name in names:
            own = changes
            if name not in before.channels:
                own = [Change(NEW, alert) for alert in standing]
                own += [each for each in changes if each.change == CLEARED and before.channels]
            if own:
                outbox.put(name, compose(plan, as_of, own, len(standing)))
        if (after := DeliveredAlerts(tuple(standing), names)) != before:
            outbox.remember(after)
    return changes


def _persist(send: Callable[[], None], attempts: int) -> None:
    """Only a fault that may pass is tried again, after as long as the other side asks."""
    for attempt in range(1, attempts + 1):
        try:
            return send()
        except DeliveryError as error:
            if attempt == attempts or error.retry_after is None or error.retry_after > MAX_WAIT:
                raise
            sleep(max(error.retry_after, attempt))
    return None


def _drain(outbox: Outbox, channel: Channel, attempts: int) -> str | None:
    """Send a channel its messages in order. Gives what went wrong, if anything."""
    fault = None
    for name in outbox.waiting(channel.name):
        try:
            if body := outbox.read(name):
                _persist(partial(channel.send, body), attempts)
            outbox.remove(name)
        except StoreError as error:
            fault = str(error)
        except DeliveryError as error:
            fault = str(error)
            if error.blocking:
                break
    return fault


def deliver(plan: Plan, files: Files, attempts: int = ATTEMPTS, kept: bool = True) -> list[str]:
    """Empty the outbox. Gives a sentence for each channel that has a fault.

    An address is checked even if there is nothing to send, so that a slip shows before the flood.
    `kept` says that the outbox outlasts the call, so that what waits in it is worth a word.
    """
    outbox = Outbox(files, plan.name)
    notes = []
    for channel in channels_of(plan.project):
        with outbox.locked():
            try:
                channel.check()
                fault = _drain(outbox, channel, attempts)
            except DeliveryError as error:
                fault = str(error)
        if fault:
            note = f"alerts were not delivered to {channel.name}: {fault}"
            waiting = counted(len(outbox.waiting(channel.name)), "message")
            notes.append(f"{note}; the outbox keeps {waiting}" if kept else note)
    return notes


def send_heartbeat(plan: Plan) -> list[str]:
    """Say that a night has come to its end. Gives a sentence if that failed."""
    try:
        if plan.project.heartbeat:
            _persist(partial(request, plan.project.heartbeat), ATTEMPTS)
    except DeliveryError as error:
        return [f"the heartbeat was not delivered: {error}"]
    return []
