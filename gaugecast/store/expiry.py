"""See `gaugecast.store.runs`."""

from gaugecast.store.runs import have_passed as have_passed
