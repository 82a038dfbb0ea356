"""The made-up river."""

from gaugecast.cli.demo_project import write_river as write_river
