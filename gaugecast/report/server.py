"""Serving the report's folder on loopback."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

from gaugecast.errors import ConfigError

HOST = "127.0.0.1"
_NOT_YET = (
    b'<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="10">'
    b"<title>gaugecast</title><p>The report will be here once the first run has ended."
)


class _Pages(SimpleHTTPRequestHandler):
    """It gives the folder's pages, and no other file."""

    def send_head(self) -> io.BytesIO | BinaryIO | None:
        path = Path(self.translate_path(self.path))
        is_first = urlsplit(self.path).path in ("/", "/index.html")
        if is_first and not Path(self.directory, "index.html").exists():
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            return io.BytesIO(_NOT_YET)
        if not is_first and (path.suffix != ".html" or not path.is_file()):
            self.send_error(HTTPStatus.NOT_FOUND)
            return None
        return super().send_head()

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def log_message(self, format: str, *args: object) -> None:
        """Requests are not logged."""


@contextmanager
def serving_report(folder: Path, port: int) -> Iterator[str]:
    """Gives the address. Port 0 takes a free one."""
    try:
        server = ThreadingHTTPServer((HOST, port), partial(_Pages, directory=folder.absolute()))
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", error)
        raise ConfigError(f"port {port}: {cause}; choose another with --report-port") from None
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{HOST}:{server.server_port}"
        finally:
            server.shutdown()
