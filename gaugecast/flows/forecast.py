"""The pipeline."""

from prefect import flow
from prefect.client.schemas.objects import State
from pydantic import JsonValue

from gaugecast.analysis.instants import parse_instant
from gaugecast.errors import GaugecastError
from gaugecast.flows.batching import batches
from gaugecast.flows.clock import now
from gaugecast.flows.ending import conclude, refuse
from gaugecast.flows.opening import opened, require_input, run_name
from gaugecast.flows.watching import watcher
from gaugecast.tasks.batch import Batch
from gaugecast.tasks.clean import clean
from gaugecast.tasks.forecast import forecast
from gaugecast.tasks.homogenize import homogenize
from gaugecast.tasks.identify import identify
from gaugecast.tasks.ingest import chunks, ingest, unread
from gaugecast.tasks.night import Night, Summary
from gaugecast.tasks.plan import Plan
from gaugecast.tasks.publish import publish
from gaugecast.tasks.seasonality import seasonality


def compute(batch: Batch) -> Batch:
    """The stages that need no store."""
    clean(batch)
    homogenize(batch)
    seasonality(batch)
    identify(batch)
    forecast(batch)
    return batch


def run_night(night: Night) -> Summary:
    """Every chosen series, from its source to the store."""
    summary, total = night.summary, len(night.inputs.chosen())
    if (failed := unread(night)).jobs:
        publish(night, failed)
    for chunk in chunks(night):
        for batch in batches(ingest(night, chunk).jobs):
            watcher().progress(str(batch), len(summary.written) + len(summary.unchanged), total)
            publish(night, compute(batch))
    night.ledger.index()
    watcher().summaries.append(summary)
    return summary


@flow(name="forecast", flow_run_name=run_name)
def forecast_flow(
    target: str | None = None,
    store: str | None = None,
    series: list[str] | None = None,
    as_of: str | None = None,
    settings: dict[str, JsonValue] | None = None,
    reading: dict[str, JsonValue] | None = None,
) -> State[None]:
    """Forecast every series of a config, or of one data file, as of now or of `as_of`."""
    try:
        plan = Plan.make(target, store, series or (), settings, reading)
        instant = parse_instant(as_of, plan.project.timezone) if as_of else now()
        with opened(plan) as (inputs, ledger):
            summary = run_night(Night(inputs, ledger, min(instant, now())))
            require_input(inputs, summary)
    except GaugecastError as error:
        return refuse(error)
    return conclude(str(summary), [f"{run.series}: {run.reason}" for run in summary.failed])
