"""Data Docs, the site of Great Expectations' results, with a page for each series and gate."""

import html
import logging
from collections.abc import Mapping
from pathlib import Path

import great_expectations as gx
from filelock import FileLock
from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
)
from great_expectations.data_context.types.resource_identifiers import (
    ExpectationSuiteIdentifier,
    ValidationResultIdentifier,
)
from great_expectations.validator.validation_statistics import calc_validation_statistics

from gaugecast.expectations.engine import Result
from gaugecast.report.paths import slug


def _context(folder: Path) -> gx.data_context.EphemeralDataContext:
    """One that keeps its results in the site's folder, since the index is built from them all."""

    def on_disk(path: Path) -> dict[str, str]:
        return {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(path)}

    config = DataContextConfig(store_backend_defaults=InMemoryStoreBackendDefaults())
    config.stores[config.validation_results_store_name]["store_backend"] = on_disk(folder / "json")
    site = {"class_name": "SiteBuilder", "show_how_to_buttons": False}
    config.data_docs_sites = {"gates": site | {"store_backend": on_disk(folder)}}
    return gx.data_context.EphemeralDataContext(config)


def _escaped(found: object) -> object:
    """Great Expectations puts the values that it found in a page as they are, even markup."""
    if isinstance(found, dict):
        return {name: _escaped(value) for name, value in found.items()}
    if isinstance(found, list):
        return [_escaped(value) for value in found]
    return html.escape(found) if isinstance(found, str) else found


def _page(
    key: ValidationResultIdentifier, results: list[Result]
) -> ExpectationSuiteValidationResult:
    for each in results:
        each.result = _escaped(each.to_json_dict()["result"])
    statistics = calc_validation_statistics(results)._asdict()
    meta = {
        "run_id": key.run_id.to_json_dict(),
        "great_expectations_version": gx.__version__,
        "active_batch_definition": {"data_asset_name": key.batch_identifier},
    }
    gate = key.expectation_suite_identifier.name
    return ExpectationSuiteValidationResult(
        statistics.pop("success"), results, gate, statistics=statistics, meta=meta
    )


def _replace_pages(folder: Path, gate: str, results: Mapping[str, list[Result]]) -> None:
    context = _context(folder)
    store = context.validation_results_store
    suite = ExpectationSuiteIdentifier(gate)
    # Great Expectations puts names in paths and pages as they are, so they are made safe for both.
    named = {slug(series): found for series, found in results.items()}
    for key in store.list_keys():
        if key.expectation_suite_identifier == suite and key.batch_identifier in named:
            store.remove_key(key)
    keys = [ValidationResultIdentifier(suite, RunIdentifier(name), name) for name in named]
    for key in keys:
        store.set(key, _page(key, named[key.batch_identifier]))
    context.build_data_docs(resource_identifiers=keys)


def write(folder: str, gate: str, results: Mapping[str, list[Result]]) -> None:
    """Put these series' results at a gate in the place of their earlier ones.

    No forecast rests on the site, so a failure to write it is only logged.
    """
    path = Path(folder).absolute()
    try:
        path.mkdir(parents=True, exist_ok=True)
        with FileLock(path / ".lock"):
            _replace_pages(path, gate, results)
    except (OSError, ValueError, gx.exceptions.GreatExpectationsError) as error:
        logging.getLogger("gaugecast").warning(
            "Data Docs were not written to %s: %s", folder, error
        )
