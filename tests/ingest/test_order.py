"""Groups and waves."""

import numpy as np
import pytest

from gaugecast.ingest.order import waves


def test_a_series_follows_those_that_drive_it():
    drivers = {"outlet": ["upper", "rain"], "upper": ["rain", "not in the run"]}
    found = waves(["outlet", "upper", "rain", "well"], drivers, {})
    assert found == [[["rain"], ["well"]], [["upper"]], [["outlet"]]]


def test_series_that_drive_one_another_share_a_wave():
    drivers = {"a": ["b", "rain"], "b": ["a"], "c": ["b"]}
    assert waves(["a", "b", "c", "rain"], drivers, {}) == [[["rain"]], [["a"], ["b"]], [["c"]]]


def test_references_make_a_group_which_waits_for_the_drivers_of_all_its_members():
    found = waves(["a", "b", "c", "rain"], {"c": ["rain"]}, {"a": ["b"], "c": ["b"]})
    assert found == [[["rain"]], [["a", "b", "c"]]]


@pytest.mark.parametrize("seed", range(20))
def test_each_series_runs_once_with_its_references_and_never_before_a_driver(seed):
    rng = np.random.default_rng(seed)
    names = [f"s{k}" for k in range(30)]
    drivers, references = (
        {name: list(rng.choice(names, rng.poisson(mean))) for name in names} for mean in (0.9, 0.2)
    )
    found = waves(names, drivers, references)
    places = [
        (name, (k, group[0])) for k, wave in enumerate(found) for group in wave for name in group
    ]
    assert sorted(name for name, _ in places) == sorted(names)
    place = dict(places)
    for name in names:
        assert all(place[other] == place[name] for other in references[name])
        assert all(place[other][0] <= place[name][0] for other in drivers[name])
