"""Tides: the astronomical part by UTide's constituents, and the surge that is left."""
