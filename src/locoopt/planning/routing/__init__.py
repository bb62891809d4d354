"""Puts freight orders on paths."""
