"""`gaugecast suites`."""

from pathlib import Path
from typing import Annotated

import typer

from gaugecast.cli.console import say
from gaugecast.errors import ConfigError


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
