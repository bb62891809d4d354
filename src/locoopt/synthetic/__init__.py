"""Seeded synthetic scenarios of any size."""

from locoopt.synthetic.scenario import generate

__all__ = ["generate"]
