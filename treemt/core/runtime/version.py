"""The version of treemt."""

__version__ = "0.3.0"
