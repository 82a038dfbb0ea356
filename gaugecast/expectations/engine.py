"""Our dealings with Great Expectations: validating a frame, and its expectations in short."""

import threading
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TypeAlias

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig

from gaugecast.core.arrays import Ints

Expectation: TypeAlias = gx.expectations.Expectation
Result: TypeAlias = gx.core.ExpectationValidationResult
# A batch definition that threads share returns other threads' results.
_LOCK = threading.Lock()


@cache
def _batches() -> gx.core.batch_definition.BatchDefinition:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("gaugecast").add_dataframe_asset("series")
    return asset.add_batch_definition_whole_dataframe("whole")


def suite_of(name: str, expectations: Iterable[Expectation]) -> gx.ExpectationSuite:
    """A suite, which Great Expectations makes only once there is a context."""
    _batches()
    return gx.ExpectationSuite(name, expectations=list(expectations))


def validate(frame: pd.DataFrame, expectations: Sequence[Expectation]) -> list[Result]:
    """The result of each expectation, with a few of the values that fail it."""
    with _LOCK:
        batch = _batches().get_batch({"dataframe": frame})
        return list(batch.validate(suite_of("own", expectations), result_format="BASIC").results)


def failures(frame: pd.DataFrame, expectations: Sequence[Expectation]) -> list[tuple[Result, Ints]]:
    """The expectations that fail, each with the rows that fail it.

    Asking for rows doubles the time, so they are asked only of those that are known to fail.
    """
    if frame.empty:
        return []
    with _LOCK:
        batch = _batches().get_batch({"dataframe": frame})
        found = batch.validate(suite_of("all", expectations), result_format="BOOLEAN_ONLY").results
        failed = [each.expectation for each in found if not each.success]
        if not failed:
            return []
        found = batch.validate(suite_of("failed", failed), result_format="COMPLETE").results
    # One that names no rows, as on a wrong type, fails for them all.
    return [
        (each, np.array(each.result.get("unexpected_index_list") or frame.index, np.int64))
        for each in found
    ]


def columns_of(expectation: Expectation) -> list[str]:
    """The columns that an expectation names. The last is the one that it judges."""
    named = [getattr(expectation, key, None) for key in ("column", "column_A", "column_B")]
    return [*filter(None, named), *(getattr(expectation, "column_list", None) or ())]


def of_type(column: str, name: str) -> Expectation:
    """That a column has the NumPy type of this name."""
    return gx.expectations.ExpectColumnValuesToBeOfType(column=column, type_=name)


def not_null(column: str) -> Expectation:
    """That no cell is missing. All the others pass over a missing cell."""
    return gx.expectations.ExpectColumnValuesToNotBeNull(column=column)


def between(column: str, low: float | None = None, high: float | None = None) -> Expectation:
    """That a column lies within two numbers, or reaches them."""
    return gx.expectations.ExpectColumnValuesToBeBetween(
        column=column, min_value=low, max_value=high
    )


def finite(column: str) -> Expectation:
    """That a column holds no infinity, which `not_null` lets pass."""
    largest = float(np.finfo(np.float64).max)
    return between(column, -largest, largest)


def in_order(lesser: str, greater: str) -> Expectation:
    """That one column does not pass another, in the rows that have both."""
    return gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A=greater, column_B=lesser, or_equal=True, ignore_row_if="either_value_is_missing"
    )
