"""The version of treemt."""

__version__ = "0.1.0"
