"""The SARIMA search, on every tenth M3 monthly series"""

import gaugecast
from benchmarks.bench import Figure
from benchmarks.m3 import Sample, seconds_each

# R and pmdarima take seconds a series, so they get a few, and are compared on those.
FEW = 12


def run(bench):
    sample = Sample.of("monthly")

    def work(y):
        return gaugecast.fit(y, "sarima").forecast(18)

    peer = sample.theirs(bench, "statsforecast", model="AutoARIMA")
    ours = sample.ours(work)
    for name, answer in (("gaugecast", ours), ("statsforecast's AutoARIMA", peer)):
        each = f"{1000 * seconds_each(answer):,.0f} ms a series"
        yield Figure(name, f"{each}, MASE {sample.mase(answer):.3f}")
    yield Figure.at_least("times faster than AutoARIMA", peer["seconds"] / ours["seconds"], 30)
    yield Figure.at_most("MASE over AutoARIMA's", sample.mase(ours) / sample.mase(peer), 1.01)
    few = Sample(sample.period, sample.horizon, sample.given[::12][:FEW], sample.held[::12][:FEW])
    ours = few.ours(work)
    for name, job in (("R's auto.arima", "r_auto_arima"), ("pmdarima", "pmdarima")):
        if answer := few.theirs(bench, job):
            faster, mase = answer["seconds"] / ours["seconds"], few.mase(ours) / few.mase(answer)
            yield Figure(
                f"against {name}, on {FEW} of them",
                f"{faster:.0f} times faster, MASE ratio {mase:.3f}",
            )
