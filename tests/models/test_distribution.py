"""The one distribution: its maps, its members, and how its leads move together."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import gaugecast
from gaugecast.core.quantity import Quantity
from gaugecast.core.series import as_record
from gaugecast.models.auto.combination import Combination
from gaugecast.models.auto.weights import SCORES, EnsembleWeights
from gaugecast.models.distribution import Distribution, independent, linear
from gaugecast.models.exceedance import Exceedance
from gaugecast.models.families.naive import Naive
from tests import records

LEADS = np.arange(1, 9)
WALK = Distribution.normal(np.zeros(8), np.sqrt(LEADS))
WALK_COVARIANCE = np.minimum.outer(LEADS, LEADS)


def covariance(distribution):
    return np.cov(distribution.paths(20_000), rowvar=False)


def test_marginals_alone_give_the_paths_and_the_chances_of_a_random_walk():
    assert covariance(WALK) == pytest.approx(WALK_COVARIANCE, abs=0.15)
    never = stats.multivariate_normal(cov=WALK_COVARIANCE).cdf(np.full(8, 2.0))
    found = Exceedance(WALK, Quantity()).chances(2.0, "above")
    assert found["chance_by"][-1] == pytest.approx(1 - never, abs=0.03)


def test_a_transform_maps_each_path_and_keeps_its_rank():
    assert WALK.map(np.exp).paths(200) == pytest.approx(np.exp(WALK.paths(200)))
    assert WALK.clip(-1, 2).paths(200) == pytest.approx(WALK.paths(200).clip(-1, 2))
    assert WALK.shift(LEADS).paths(200) == pytest.approx(WALK.paths(200) + LEADS)
    assert WALK.map(np.exp).mean[:2] == pytest.approx(np.exp(LEADS[:2] / 2), rel=1e-3)


def test_an_added_error_adds_its_covariance():
    widened = WALK.widen(3.0, independent)
    assert covariance(widened) == pytest.approx(WALK_COVARIANCE + 3 * np.eye(8), abs=0.25)


def test_a_lead_may_be_repeated():
    leads = np.array([0, 1, 1, 2, 3, 4, 5, 6, 7])
    expected = WALK_COVARIANCE[np.ix_(leads, leads)]
    assert covariance(WALK.take(leads)) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_members_are_pooled_as_the_mixture_of_their_laws(seed):
    rng = np.random.default_rng(seed)
    centres = rng.normal(0, 3, (rng.integers(2, 60), 4))
    sd = rng.uniform(0.3, 2, centres.shape)
    scores = np.array([-1.96, -1.28, 0, 1.28, 1.96])
    quantiles = Distribution.normal(centres, sd).at_scores(scores)
    shares = stats.norm.cdf(quantiles[:, None], centres, sd).mean(axis=1)
    assert shares == pytest.approx(np.outer(stats.norm.cdf(scores), np.ones(4)), abs=0.015)


def test_a_path_keeps_the_number_of_its_member():
    paths = WALK.shift(np.outer([0, 100, 200], np.ones(8))).paths(300)
    assert (np.round(paths.mean(axis=1) / 100) == np.arange(300) % 3).mean() > 0.97


def test_given_paths_keep_their_shapes():
    given = np.random.default_rng(0).standard_normal((60, 1)) * np.array([1.0, -1, 1])
    drawn = Distribution.of_paths(given).paths(600)
    assert np.corrcoef(drawn, rowvar=False)[0] == pytest.approx([1, -1, 1], abs=0.01)


@dataclass(frozen=True)
class Given(Naive):
    distribution: Distribution

    def predict(self, record, horizon):
        return self.distribution


def test_every_member_of_a_combination_has_its_share_in_the_dependence():
    lasting = Distribution.normal(np.zeros(2), np.ones(2), linear(np.array([1.0, 1000])))
    fleeting = Distribution.normal(np.zeros(2), np.ones(2), independent)
    members = (Given(1, 1.0, 3, lasting), Given(1, 1.0, 3, fleeting))
    ensemble = EnsembleWeights((1,), ((0.6, 0.4),), (tuple(SCORES),))
    combined = Combination(("a", "b"), members, ensemble).predict(as_record(records.nile()), 2)
    assert covariance(combined)[0, 1] == pytest.approx(0.6 / np.hypot(0.6, 0.4), abs=0.02)


def test_a_seasonal_walk_ties_each_lead_to_that_of_a_season_before():
    paths = gaugecast.fit(records.seasonal(0), "seasonal-naive").simulate(13, 5000)
    correlations = paths.T.corr().iloc[0]
    assert correlations.iloc[12] == pytest.approx(0.5**0.5, abs=0.03)
    assert correlations.iloc[1:12].abs().max() < 0.05
