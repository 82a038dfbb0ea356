"""`gaugecast init` and `suites`: the commands that write files to start from."""

import json
import os
from pathlib import Path
from typing import Annotated

import typer
from pydantic import JsonValue

from gaugecast.cli import options as o
from gaugecast.cli.console import output, say
from gaugecast.config.project import DEFAULT_CONFIG
from gaugecast.config.source import Source
from gaugecast.config.validation import validate
from gaugecast.errors import ConfigError

_HEAD = """\
# Run this project with `gaugecast run`. Paths start from this file's folder.
# Lines that start with # are notes and examples. To use an example, remove its #.

# store = "gaugecast-store"  # the folder for the results
# timezone = "UTC"  # your time zone, such as "Europe/Paris"
# schedule = "0 2 * * *"  # when `gaugecast serve` runs: minute 0 of hour 2, every day
# webhook = "${ALERT_URL}"  # where to send alerts; this takes a URL from the environment
"""
_DEFAULTS = """
# Settings for every series.
[defaults]
# horizon = 12  # how many steps to forecast
# model = "auto"  # or a model such as "ets" or "sarima(0,1,1)(0,1,1)12"
# levels = [80, 95]  # the intervals around the forecast, in percent
# clean.spikes = "isolated"  # replace lone spikes; "off" keeps them
# homogenize.action = "correct"  # correct changes of datum; or only "report" them, or "off"
# gates.severity.freshness = "warn"  # if the last value is old: "warn", "block" or "off"
"""
_SERIES = """
# Settings for one series, or for a glob such as "river*". Remove the # of the heading too.
# [series.{name}]
# unit = "m³/s"
# min = 0  # the lowest value that is physically possible
# drivers = ["rain"]  # other series that help to forecast this one
# thresholds.flood = {{ above = 4.5, chance = 0.2 }}  # warn at a 20% chance of passing 4.5
# homogenize.references = ["neighbour"]  # nearby stations, to confirm a change of datum
# homogenize.known = [{{ time = 2012-07-01, shift = 0.86 }}]  # changes of datum that you know of
"""
SHOWN = 12


def _toml(value: JsonValue) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    return json.dumps(value, ensure_ascii=False)


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def _seen_from(folder: Path, file: str) -> str:
    """A path as a config in this folder must write it."""
    from gaugecast.readers.sources.files import database_file

    if database := database_file(file):
        return file.replace(f":///{database}", f":///{_seen_from(folder, database)}", 1)
    if "://" in file or file.startswith("${") or Path(file).is_absolute():
        return file
    return Path(os.path.relpath(file, folder)).as_posix()


def _source_table(keys: dict[str, JsonValue], notes: list[str]) -> str:
    lines = ["", "[[sources]]"]
    lines += [f"{key} = {_toml(item)}" for key, item in keys.items()]
    lines.append("# This is how the source was understood:")
    lines += (_comment(f"  {note}") for note in notes[:SHOWN])
    if len(notes) > SHOWN:
        lines.append("#   ...")
    return "\n".join(lines) + "\n"


@o.with_overrides()
def init(
    overrides: o.Overrides,
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Data files, globs or URLs.", show_default=False),
    ],
    to: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The config to write.")
    ] = Path(DEFAULT_CONFIG),
    force: Annotated[bool, typer.Option("--force", help="Replace a config that exists.")] = False,
) -> None:
    """Read some files, and write a commented gaugecast.toml for them."""
    reading = overrides.reading
    settings = overrides.settings
    from gaugecast.readers.read import read_source
    from gaugecast.readers.sources.files import stem
    from gaugecast.readers.sources.secrets import holds_secret

    if to.exists() and not force:
        raise ConfigError(f"{to} exists already; edit it, or pass --force to replace it")
    if any(map(holds_secret, files)):
        raise ConfigError("a URL holds a secret; write ${NAME} in its place, and export NAME")
    contents = [read_source(validate(Source, {"path": file, **reading})) for file in files]
    names = [each.name for found in contents for each in found.series]
    stems = [stem(file) for file in files]
    text = _HEAD
    for k, (file, found) in enumerate(zip(files, contents, strict=True)):
        keys = {"path": _seen_from(to.parent, file), **reading}
        if any(names.count(each.name) > 1 for each in found.series):  # another source has them too
            keys["name"] = stems[k] if stems.count(stems[k]) == 1 else f"{stems[k]}{k + 1}"
            found = read_source(validate(Source, {**keys, "path": file}))
        text += _source_table(keys, found.notes)
    text += _DEFAULTS + "".join(f"{key} = {_toml(item)}\n" for key, item in settings.items())
    with output(to) as stream:
        stream.write(text + _SERIES.format(name=_toml(found.series[0].name)))
    command = "gaugecast run" if to == Path(DEFAULT_CONFIG) else f"gaugecast run {to}"
    say(f"Wrote {to}, for {len(names)} series. Look it over, and then run `{command}`.")


def suites(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write them to.")],
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")] = False,
) -> None:
    """Write the gates' checks as Great Expectations suites, to start your own from."""
    from gaugecast.expectations.stages import GATES
    from gaugecast.expectations.suites import suite_json

    paths = {name: folder / f"{name}.json" for name in GATES}
    for path in paths.values():
        if path.exists() and not force:
            raise ConfigError(f"{path} exists; name another folder, or add --force to overwrite it")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, path in paths.items():
            path.write_text(suite_json(name, GATES[name].expectations), encoding="utf-8")
    except OSError as error:
        raise ConfigError(f"{error.filename}: {error.strerror}") from None
    say(f"Wrote {', '.join(path.name for path in paths.values())} to {folder}.")
    say(f'To use one, set gates.suites.ingest = "{paths["ingest"].as_posix()}" for a series.')
