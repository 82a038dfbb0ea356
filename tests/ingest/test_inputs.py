"""From the sources to a series' inputs, with a store and without, and with no flow."""

import numpy as np
import pytest

from gaugecast.alerts.rules import alert_of
from gaugecast.ingest.history import History
from gaugecast.ingest.inputs import Intake
from gaugecast.ingest.sources import Sources
from gaugecast.ingest.stored import StoredIntake
from gaugecast.pipeline.plan import Plan
from gaugecast.pipeline.snapshot import AsOf
from gaugecast.store.ledger import Ledger
from gaugecast.store.locations import open_files
from tests import records
from tests.projects import Project

Y = records.seasonal(0, 60).round(3)
AS_OF = np.datetime64(Y.index[50], "us")


@pytest.fixture
def intakes(tmp_path):
    def make(settings):
        project = Project(tmp_path)
        project.configure(f"[series.down]\n{settings}")
        project.write(down=Y, up=Y + 1, upper=Y + 2, late=Y[55:])
        sources = Sources.read(Plan.make(str(project.config)))
        history = History(Ledger(open_files(str(project.path)), create=True), AS_OF, False)
        return Intake(sources, AsOf(AS_OF, "UTC")), StoredIntake(sources, history, ["down"])

    return make


def test_an_empty_store_changes_nothing(intakes):
    for intake in intakes('drivers = ["up*"]\nhomogenize.references = ["up", "late"]'):
        inputs = intake.inputs(intake.snapshot("down"))
        assert inputs.snapshot.readings.values.tolist() == Y[:50].tolist()
        assert list(inputs.drivers) == ["up", "upper"]
        assert inputs.drivers["upper"].readings.values == pytest.approx(Y[:50].to_numpy() + 2)
        assert list(inputs.references) == ["up"]
        (alert,) = map(alert_of, inputs.findings)
        assert alert.message == 'the reference "late" has no value, and is left out'


def test_a_misspelt_driver_is_an_error_of_a_quick_look_and_a_finding_of_a_night(intakes):
    quick, stored = intakes('drivers = ["uper"]')
    assert 'no series matches "uper"' in str(quick.inputs_or_error("down"))
    inputs = stored.inputs(stored.snapshot("down"))
    assert inputs.missing_drivers == ("uper",)
    assert alert_of(*inputs.findings).message.endswith('without it; did you mean "upper"?')
