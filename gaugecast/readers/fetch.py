"""From a path, glob or URL to the bytes of each file, unpacked and within the size limit."""

import glob
import io
import time
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from gaugecast.config import Source
from gaugecast.errors import ReadError, UnreachableError
from gaugecast.readers.secrets import expand, hide

MEGABYTE = 1_000_000
# An archive in an archive in an archive is no way to deliver a record.
DEEPEST = 3
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_NOT_DATA = ("readme", "lisez", "licen", "__macosx", ".")


@dataclass(frozen=True)
class Blob:
    """A file's content, and its name for messages."""

    name: str
    data: bytes


def is_url(path: str) -> bool:
    """Whether a source is fetched over HTTP."""
    return path.lower().startswith(("http://", "https://"))


def stem(path: str) -> str:
    """The name that a source gives its series: the file's, without endings or wildcards."""
    file = PurePosixPath(unquote(urlsplit(path).path) if "://" in path else path.replace("\\", "/"))
    name = file.name
    for ending in (".gz", ".zip"):
        name = name[: -len(ending)] if name.lower().endswith(ending) else name
    name = PurePosixPath(name).stem
    if glob.has_magic(name) and not Path(path).exists():
        name = name[: min(name.index(mark) for mark in "*?[" if mark in name)].rstrip(
            "_-. 0123456789"
        )
    return name or (file.parent.name if not glob.has_magic(file.parent.name) else "") or "series"


def _too_large(name: str, source: Source, what: str = "is") -> ReadError:
    return ReadError(
        f"{name} {what} over the limit of {source.max_megabytes:g} MB; split it, or raise max_megabytes"
    )


def _files(source: Source) -> list[Path]:
    text = expand(source.path)
    path = Path(text).expanduser()
    if path.is_dir():
        raise ReadError(f'{source.path} is a folder; name a file, or a glob such as "{path}/*.csv"')
    if path.exists():
        return [path]
    found = [Path(name) for name in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207
    if not (found := [each for each in found if each.is_file()]):
        what = "no file matches" if glob.has_magic(text) else "no such file"
        raise ReadError(f"{source.path}: {what} (the current folder is {Path.cwd()})")
    return found


def _open(path: Path, source: Source) -> Blob:
    limit = int(source.max_megabytes * MEGABYTE)
    try:
        if path.stat().st_size > limit:
            raise _too_large(path.name, source)
        with path.open("rb") as file:  # a pipe has no size to ask for
            data = file.read() if path.is_file() else file.read(limit + 1)
    except OSError as error:
        raise ReadError(f"{path}: {error.strerror}") from None
    if len(data) > limit:
        raise _too_large(path.name, source)
    return Blob(path.name, data)


def _download_once(source: Source, name: str) -> bytes:
    import httpx

    headers = {key: expand(value) for key, value in source.headers.items()}
    data, deadline = bytearray(), time.monotonic() + 10 * source.timeout
    try:
        with httpx.stream(
            "GET",
            expand(source.path),
            headers=headers,
            timeout=source.timeout,
            follow_redirects=True,
        ) as response:
            if not response.is_success:
                kind = UnreachableError if response.status_code in _PASSING else ReadError
                raise kind(
                    f"{name}: the server answered {response.status_code} {response.reason_phrase}"
                )
            for chunk in response.iter_bytes():
                data += chunk
                if len(data) > source.max_megabytes * MEGABYTE:
                    raise _too_large(name, source)
                if time.monotonic() > deadline:
                    raise UnreachableError(
                        f"{name}: still arriving after ten time-outs; raise timeout"
                    )
    except httpx.TimeoutException:
        raise UnreachableError(
            f"{name}: no answer within {source.timeout:g} s; raise timeout"
        ) from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = hide(str(error), source.path, *source.headers.values())
        raise UnreachableError(f"{name}: the download failed ({cause})") from None
    return bytes(data)


def _download(source: Source) -> Blob:
    import logging

    logging.getLogger("httpx").setLevel(logging.WARNING)  # its notices spell out the whole URL
    name = hide(source.path, source.path)
    for attempt in range(source.retries):
        try:
            return Blob(name, _download_once(source, name))
        except UnreachableError:
            time.sleep(0.5 * 2**attempt)
    return Blob(name, _download_once(source, name))


def _gunzip(blob: Blob, source: Source) -> Blob:
    limit, parts, rest = int(source.max_megabytes * MEGABYTE), [], blob.data
    while rest.startswith(b"\x1f\x8b"):  # files may have been joined end to end
        stream = zlib.decompressobj(wbits=31)
        parts.append(stream.decompress(rest, limit + 1))
        limit -= len(parts[-1])
        if limit < 0:
            raise _too_large(blob.name, source, "unpacks to")
        if not stream.eof:
            raise ReadError(f"{blob.name}: the gzip file is cut short; fetch it again")
        rest = stream.unused_data
    return Blob(blob.name, b"".join(parts))


def _unpack(blob: Blob, source: Source, depth: int = 0) -> Iterator[Blob]:
    packed = blob.data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06"))
    if not packed:
        yield blob
        return
    if depth == DEEPEST:
        raise ReadError(f"{blob.name}: archives are nested too deep; unpack it first")
    try:
        if blob.data.startswith(b"\x1f\x8b"):
            yield from _unpack(_gunzip(blob, source), source, depth + 1)
            return
        archive = zipfile.ZipFile(io.BytesIO(blob.data))
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        if sum(member.file_size for member in members) > source.max_megabytes * MEGABYTE:
            raise _too_large(blob.name, source, "unpacks to")
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            yield blob  # a workbook
            return
        wanted = [
            member
            for member in members
            if not member.is_dir()
            and not any(part.lower().startswith(_NOT_DATA) for part in member.filename.split("/"))
            and not member.filename.lower().endswith((".pdf", ".md", ".html", ".xml"))
        ]
        if not wanted:
            raise ReadError(f"{blob.name}: the archive holds no data file")
        for member in wanted:
            inner = Blob(f"{blob.name}/{member.filename}", archive.read(member))
            yield from _unpack(inner, source, depth + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ReadError(
            f"{blob.name}: damaged, locked or cut short ({error}); fetch it again"
        ) from None


def fetch(source: Source) -> Iterator[Blob]:
    """Each file of a source, in order of name."""
    if is_url(expand(source.path)):
        yield from _unpack(_download(source), source)
    elif "://" in expand(source.path):
        raise ReadError(f"{hide(source.path, source.path)}: a database needs a query; set sql")
    else:
        for path in _files(source):
            yield from _unpack(_open(path, source), source)
