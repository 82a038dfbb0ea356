"""The scale on which the errors of a simulated flow are corrected."""

from dataclasses import dataclass

import numpy as np

from gaugecast.core.arrays import Floats, dropna
from gaugecast.models.serialization import Serializable

# The scale turns from logs to the flow itself at this many mean flows, where floods begin.
TURNING_POINT = 4.0
# This share of the usual flow is added to all, so that zero is merely a very low value.
OFFSET = 0.02


@dataclass(frozen=True)
class FlowScale(Serializable, tag="FlowScale"):
    """z = log(exp((flow + `offset`) / `turn`) − 1), after the log-sinh of Wang and others (2012).

    It is the log of a low flow, whose errors are in proportion to it, and a high flow itself. So
    what corrects a trickle by half adds a fixed amount to a flood, and does not multiply it.
    """

    turn: float
    offset: float

    @staticmethod
    def of(flows: Floats) -> "FlowScale":
        """That of a river with these flows."""
        seen = dropna(flows)
        usual = max(float(np.median(seen)), 0.1 * float(seen.mean()))
        return FlowScale(TURNING_POINT * float(seen.mean()), OFFSET * usual)

    def transform(self, flows: Floats) -> Floats:
        """From flows to z."""
        ratios = (np.maximum(flows, 0) + self.offset) / self.turn
        return np.asarray(ratios + np.log(-np.expm1(-ratios)))

    def inverse_transform(self, z: Floats) -> Floats:
        """From z to flows."""
        return np.asarray(np.maximum(self.turn * np.logaddexp(0, z) - self.offset, 0))

    def importance(self, z: Floats) -> Floats:
        """An error counts by the root of the flow, so that floods and droughts both do."""
        return np.sqrt(np.clip(self.inverse_transform(z) * OFFSET / self.offset, 0.05, 20))
