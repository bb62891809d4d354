"""Moving whole trains, within their margins, to save locomotives."""

from locoopt.planning.retiming.search import retime

__all__ = ["retime"]
