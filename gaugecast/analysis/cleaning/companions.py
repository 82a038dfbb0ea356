"""The former name of `RelatedSeries`."""

from gaugecast.analysis.cleaning.related_series import RelatedSeries as Companions

__all__ = ["Companions"]
