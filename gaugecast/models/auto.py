"""The `auto` family: the SARIMA search, with the naive forecasts to fall back on."""

from gaugecast.analysis.record import Record
from gaugecast.errors import ModelError
from gaugecast.models import registry
from gaugecast.models.estimate import Candidate, Identified, Request
from gaugecast.models.wrappers import bounded

# Under this many values, estimated orders and their intervals cannot be trusted.
SHORT = 10


def identify(record: Record, request: Request) -> Identified:
    """The first of sarima, seasonal-naive and naive that can forecast the record."""
    failed: list[Candidate] = []
    for family in ("sarima", "seasonal-naive"):
        try:
            if record.count < SHORT:
                raise ModelError(f"only {record.count} values")
            found = registry.identify(record, family, request)
            found.estimate.predict(record, request.horizon)
            break
        except ModelError as error:
            failed.append(Candidate(family, "rejected", str(error)))
    else:
        found = registry.identify(record, "naive", request)
    note = f"Fell back on {found.estimate.name}: {failed[0].reason}." if failed else found.note
    rows = found.candidates or (Candidate(found.estimate.name, "chosen"),)
    model = bounded(found.estimate, record, request.settings.min, request.settings.max)
    return Identified(model, (*rows, *failed), note)
