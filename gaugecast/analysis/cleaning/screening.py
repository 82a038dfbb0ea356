"""See `gaugecast.analysis.cleaning.stage`."""

from gaugecast.analysis.cleaning.stage import quantity_of as quantity_of
from gaugecast.analysis.cleaning.stage import screen as screen
