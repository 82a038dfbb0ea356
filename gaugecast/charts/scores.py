"""The charts of scores by lead."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from gaugecast.charts.chart import Chart, Mark, level

_TONES = ("orange", "green", "red", "ink", "faint")


def score_charts(scores: Mapping[str, np.ndarray], what: str) -> list[Chart]:
    """Each model's skill against the rival, and the first model's coverage."""
    rival = str(scores["rival"][0])
    models = [name for name in dict.fromkeys(scores["model"]) if name != rival] or [rival]

    def line(model: str, column: str, label: str, tone: str, factor: float = 1) -> Mark:
        rows = scores["model"] == model
        kind: Literal["line", "dots"] = "line" if rows.sum() > 1 else "dots"
        return Mark(kind, scores["lead"][rows], factor * scores[column][rows], label, tone)

    others = [
        line(model, "theil", model, _TONES[k % len(_TONES)]) for k, model in enumerate(models[1:])
    ]
    levels = [
        name[9:]
        for name in scores
        if name.startswith("coverage_") and not np.isnan(scores[name]).all()
    ]
    covered = [
        line(models[0], f"coverage_{own}", f"{own}% interval", ("blue", *_TONES)[k % 6], 100)
        for k, own in enumerate(levels)
    ]
    skill = (level([1.0], rival), *others, line(models[0], "theil", models[0], "blue"))
    return [
        Chart(
            f"{what}: skill by lead (lower is better)",
            skill,
            "RMSE over the rival's",
            "lead, steps",
        ),
        Chart(
            f"{what}: coverage by lead",
            (level([float(own) for own in levels], "promised"), *covered),
            "% inside",
            "lead, steps",
        ),
    ]
