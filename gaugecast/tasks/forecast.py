"""The forecasting stage."""

import numpy as np

from gaugecast.expectations import forecast as gate
from gaugecast.expectations.gate import Subject
from gaugecast.models.identification import horizon_of
from gaugecast.store.rows import Rows
from gaugecast.tasks.batch import Batch, Job
from gaugecast.tasks.stage import stage


def _forecast(job: Job) -> Subject:
    record, model, settings = job.fitted_on, job.model, job.settings
    horizon = horizon_of(record, settings)
    times, values = (
        model.future(record, horizon),
        model.predict(record, horizon).columns(settings.levels),
    )
    leads = np.arange(1, len(times) + 1)
    job.tables["forecasts"] = Rows(
        {"time": times, "lead": leads, "model": [model.name] * len(times), **values}
    )
    return gate.subject(record, times, values, horizon, settings)


@stage("forecast {batch}")
def forecast(batch: Batch) -> None:
    """Forecast each series from its last observation on."""
    batch.gated(gate.GATE, _forecast)
