"""The version of treemt."""

__version__ = "0.2.0"
