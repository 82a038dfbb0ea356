"""See `gaugecast.analysis.cleaning.faults`."""

from gaugecast.analysis.cleaning.faults import BELIEVED_IF_ABSURD as BELIEVED_IF_ABSURD
