import pytest

from gaugecast.report.outlook import short_name


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("log arfima+periodic+sarima+theta+harmonic+ets", "auto (6 models)"),
        ("theta+sarima+ets+drift", "auto (4 models)"),
        ("ets+drift", "auto (2 models)"),
        ("sarima(0,1,1)+drift", "sarima(0,1,1)+drift"),
        ("tide+arima(2,0,1)", "tide+arima(2,0,1)"),
        ("log runoff", "log runoff"),
    ],
)
def test_a_combination_is_shown_by_its_size_and_one_model_by_its_name(stored, shown):
    assert short_name(stored) == shown
