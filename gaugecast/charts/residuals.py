"""The charts of a model's one-step errors."""

import numpy as np
from scipy import special

from gaugecast.charts.chart import Chart, Mark, level

# More residuals than this would hide their band.
LAST = 1000


def correlogram(title: str, correlations: np.ndarray, count: int) -> Chart:
    """From lag 1, with the band that chance stays in 19 times in 20."""
    band = 1.96 / np.sqrt(max(count, 1))
    stems = Mark("stems", np.arange(1, len(correlations) + 1), correlations, tone="blue")
    return Chart(title, (level([-band, band], "95% band"), stems), "correlation", "lag, steps")


def residual_charts(
    times: np.ndarray, errors: np.ndarray, sd: np.ndarray, unit: str
) -> list[Chart]:
    """The errors within their conditional spread, and their QQ plot."""
    z = np.sort((errors / np.where(sd > 0, sd, np.nan))[(sd > 0) & ~np.isnan(errors)])
    normal = special.ndtri((np.arange(len(z)) + 0.5) / len(z))
    times, errors, sd = (part[-LAST:] for part in (times, errors, sd))
    spread = Mark("band", times, -1.96 * sd, "± 1.96 conditional σ", "blue", 1.96 * sd, 0.2)
    ends = np.append(normal[:1], normal[-1:])
    return [
        Chart(
            "Residuals, and their conditional variance",
            (spread, Mark("line", times, errors, "one-step error")),
            unit,
        ),
        Chart(
            "QQ plot of the standardized residuals",
            (Mark("line", ends, ends, "normal law", "faint"), Mark("dots", normal, z, tone="blue")),
            "observed, σ",
            "normal, σ",
        ),
    ]
