"""The ways to reach people: the webhook, and mail and chat through Apprise."""

import logging
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from logging.handlers import BufferingHandler
from typing import TYPE_CHECKING

import httpx
import numpy as np

from gaugecast.config.project import Project
from gaugecast.core.instants import now
from gaugecast.errors import ConfigError
from gaugecast.readers.sources.secrets import expand, hide
from gaugecast.store.outbox import Body

if TYPE_CHECKING:
    from apprise import Apprise

TIMEOUT = 10
# These answers refuse one message for what it holds, and the next may well be taken.
_BAD_MESSAGE = (400, 413, 422)
# A part of an address that is this long may be a token.
_TOKEN_LENGTH = 8


class DeliveryError(Exception):
    """A message was not taken. `retry_after` is in seconds, and None if asking again is no use.

    If it is `blocking`, the channel's later messages wait, so that they keep their order.
    """

    def __init__(self, cause: str, retry_after: float | None = None, blocking: bool = True) -> None:
        super().__init__(cause)
        self.retry_after = retry_after
        self.blocking = blocking


def _without_secrets(message: str, address: str) -> str:
    """Webhooks and chat services hold their tokens in the path, so that is hidden too."""
    message = hide(message, address)
    with suppress(ConfigError):
        for part in re.split(r"[/?&=:@]", expand(address)):
            if len(part) >= _TOKEN_LENGTH:
                message = message.replace(part, "***")
    return message


def _retry_after(answer: httpx.Response) -> float | None:
    """The header is a number of seconds, or a date."""
    if not (answer.is_server_error or answer.status_code in (408, 425, 429)):
        return None
    header = answer.headers.get("retry-after", "").strip()
    if header.isdecimal():
        return float(header)
    with suppress(ValueError):
        until = parsedate_to_datetime(header).astimezone(UTC).replace(tzinfo=None)
        return max(float((np.datetime64(until) - now()) / np.timedelta64(1, "s")), 0.0)
    return 0.0


def _url(address: str) -> str:
    try:
        url = httpx.URL(expand(address))
    except (ConfigError, httpx.InvalidURL) as error:
        raise DeliveryError(_without_secrets(str(error), address)) from None
    if url.scheme not in ("http", "https") or not url.host:
        raise DeliveryError("its address must begin with http:// or https://, and name a host")
    return str(url)


def request(address: str, body: Body | None = None) -> None:
    """Post a body as JSON, or with none get the address."""
    method = "GET" if body is None else "POST"
    try:
        answer = httpx.request(method, _url(address), json=body, timeout=TIMEOUT)
    except httpx.HTTPError as error:
        cause = _without_secrets(str(error) or type(error).__name__, address)
        raise DeliveryError(cause, retry_after=0.0) from None
    if not answer.is_success:
        blocking = answer.status_code not in _BAD_MESSAGE
        raise DeliveryError(f"it answered {answer.status_code}", _retry_after(answer), blocking)


@dataclass(frozen=True)
class Channel(ABC):
    """Its `name` holds no secret, and stays the same when a fault in its address is mended."""

    name: str
    address: str

    @abstractmethod
    def check(self) -> None:
        """Raise a DeliveryError if the address cannot be used. Nothing is sent."""

    @abstractmethod
    def send(self, body: Body) -> None:
        """Raise a DeliveryError unless the message was taken."""


class Webhook(Channel):
    """It gets the whole message as JSON."""

    def check(self) -> None:
        _url(self.address)

    def send(self, body: Body) -> None:
        request(self.address, body)


@contextmanager
def _apprise_warnings() -> Iterator[list[logging.LogRecord]]:
    """Apprise logs why it failed, at times with the address, so its log is kept from others."""
    logger = logging.getLogger("apprise")
    handler = BufferingHandler(capacity=1000)
    handler.setLevel(logging.WARNING)
    propagate = logger.propagate
    logger.propagate = False
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagate


class AppriseChannel(Channel):
    """It gets the title and the text."""

    def _service(self) -> "Apprise":
        from apprise import Apprise

        service = Apprise()
        try:
            with _apprise_warnings():
                known = service.add(expand(self.address))
        except ConfigError as error:
            raise DeliveryError(str(error)) from None
        if not known:
            raise DeliveryError("Apprise does not know this kind of URL, or a part is missing")
        return service

    def check(self) -> None:
        self._service()

    def send(self, body: Body) -> None:
        from apprise import NotifyFormat, NotifyType

        service = self._service()
        tone = NotifyType.WARNING if body["alerts"] else NotifyType.SUCCESS
        with _apprise_warnings() as warnings:
            taken = service.notify(str(body["text"]), str(body["title"]), tone, NotifyFormat.TEXT)
        if not taken:
            cause = warnings[0].getMessage() if warnings else "the service did not take it"
            raise DeliveryError(_without_secrets(cause.rstrip("."), self.address), retry_after=0.0)


def channels_of(project: Project) -> list[Channel]:
    """One of `notify` is named for its scheme or its variable, as in "mailto" and "mailto-2"."""
    found: list[Channel] = []
    counts = Counter(["webhook"])
    if project.webhook:
        found.append(Webhook("webhook", project.webhook))
    for address in project.notify:
        start = re.match(r"\$\{(\w+)\}|(\w+)://", address)
        word = (start[1] or start[2]) if start else "notify"
        counts[word] += 1
        name = word if counts[word] == 1 else f"{word}-{counts[word]}"
        found.append(AppriseChannel(name, address))
    return found
