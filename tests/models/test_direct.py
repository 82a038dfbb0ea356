import numpy as np
import pytest

import gaugecast
from tests import records


def autoregression(seed, phi=0.8, count=6000):
    return records.daily(10 + records.ar1(np.random.default_rng(seed), count, phi))


@pytest.mark.parametrize("seed", range(3))
def test_it_gives_the_known_forecast_of_an_autoregression(seed):
    y = autoregression(seed)
    sd = y.std()
    y.iloc[-2:] = 10 + 2 * sd * np.array([0.8, 1])
    table = gaugecast.fit(y, "direct", transform="none").forecast(4)
    lasting = 0.8 ** np.arange(1, 5)
    assert table["forecast"].to_numpy() == pytest.approx(10 + 2 * sd * lasting, abs=0.2 * sd)
    width = 2 * 1.2816 * sd * np.sqrt(1 - lasting**2)
    assert table.eval("hi_80 - lo_80").to_numpy() == pytest.approx(width, rel=0.15)


def test_the_leads_count_from_the_last_value_that_is_present():
    y = autoregression(3)
    model = gaugecast.fit(y, "direct", transform="none")
    record = model._record
    values = record.values.copy()
    values[-3:] = np.nan
    across = model._estimate.predict(record.with_values(values), 2).median
    from_before = model._estimate.predict(record.cut(0, len(record) - 3), 5).median
    assert across == pytest.approx(from_before[3:])


def test_a_few_wild_values_hardly_move_the_forecast():
    y = autoregression(4)
    spoilt = y.copy()
    spoilt.iloc[100:-100:500] += 4 * y.std()
    sound, other = (
        gaugecast.fit(each, "direct", transform="none").forecast(7) for each in (y, spoilt)
    )
    assert (sound - other)["forecast"].abs().max() < 0.1 * y.std()


def test_a_record_of_lone_values_is_refused():
    y = autoregression(5, count=400)
    y.iloc[31::2] = np.nan
    y.iloc[10:30] = np.nan
    with pytest.raises(gaugecast.GaugecastError, match="too few pairs"):
        gaugecast.fit(y, "direct")
