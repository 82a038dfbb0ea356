"""The messages that await delivery, and the alerts that people have been told of."""

import json
import uuid
from collections import Counter
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass

from pydantic import JsonValue

from gaugecast.store import parquet
from gaugecast.store.files import Files

Body = dict[str, JsonValue]
# An alert's series, kind and subject.
Key = tuple[str, str, str]


@dataclass(frozen=True)
class DeliveredAlert:
    """An alert that stands, and when it was last sent. That of a whole run has no `series`."""

    series: str
    kind: str
    subject: str
    level: int
    message: str
    sent: str

    @property
    def key(self) -> Key:
        """What stays the same from night to night."""
        return self.series, self.kind, self.subject


@dataclass(frozen=True)
class DeliveredAlerts:
    """The standing alerts, and the channels that have had them."""

    alerts: tuple[DeliveredAlert, ...] = ()
    channels: tuple[str, ...] = ()


def _messages(files: Files) -> list[str]:
    """Each is named PROJECT.CHANNEL.NUMBER-ID.json."""
    return [name for name in files.names("outbox") if name.endswith(".json")]


def undelivered(files: Files) -> Counter[str]:
    """How many messages await each channel, of any project."""
    return Counter(name.split(".")[1] for name in _messages(files))


class Outbox:
    """That of one project. A message is a file until its channel has taken it."""

    def __init__(self, files: Files, project: str) -> None:
        self.files = files
        self.project = project

    def locked(self) -> AbstractContextManager[None]:
        """It has a lock of its own, so that a failure can be told while a run holds the store."""
        return self.files.locked(lambda: None, ".outbox.lock")

    def delivered(self) -> DeliveredAlerts:
        """If the record is damaged, nothing counts as told, and all is told again."""
        try:
            stored = json.loads(self.files.read(f"alerts/{self.project}.json") or b"")
            alerts = tuple(DeliveredAlert(**alert) for alert in stored["alerts"])
            return DeliveredAlerts(alerts, tuple(stored["channels"]))
        except (ValueError, KeyError, TypeError):
            return DeliveredAlerts()

    def remember(self, alerts: DeliveredAlerts) -> None:
        """To be called after `put`, so that a crash between them repeats a message at worst."""
        self.files.write(f"alerts/{self.project}.json", json.dumps(asdict(alerts)).encode())

    def waiting(self, channel: str) -> list[str]:
        """The names of a channel's messages, the oldest first."""
        start = f"{self.project}.{channel}."
        return [name for name in _messages(self.files) if name.startswith(start)]

    def put(self, channel: str, body: Body) -> None:
        """Add a message. It gets an `id`, by which a receiver can tell a repeated one."""
        numbers = [int(name.split(".")[2].partition("-")[0]) for name in self.waiting(channel)]
        unique = uuid.uuid4().hex
        name = f"{self.project}.{channel}.{max(numbers, default=0) + 1:08d}-{unique}.json"
        self.files.write(f"outbox/{name}", json.dumps({**body, "id": unique}).encode())

    def read(self, name: str) -> Body | None:
        """A message. None if another process has delivered it meanwhile."""
        data = self.files.read(f"outbox/{name}")
        try:
            return None if data is None else dict(json.loads(data))
        except (ValueError, TypeError):
            raise parquet.damaged(self.files, f"outbox/{name}", "it is not JSON") from None

    def remove(self, name: str) -> None:
        """A message was delivered."""
        self.files.delete(f"outbox/{name}")
