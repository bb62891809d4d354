"""Closed forms for the latest of independent normal times. Means are arrays, and deviations are above 0."""

import math

import numpy as np
from scipy.special import ndtr, owens_t

from locoopt.planning.overflow import Floats

Normal = tuple[Floats, float]
"""Means, and their standard deviation."""


def expected_wait(first: Normal, second: Normal) -> Floats:
    """E max(second - first, 0)."""
    gap, spread = second[0] - first[0], math.hypot(first[1], second[1])
    return np.asarray(gap * ndtr(gap / spread) + spread * _density(gap / spread))


def expected_lateness(one: Normal, other: Normal, due: Normal) -> Floats:
    """E max(one - due, other - due, 0): each mean by its chance of being latest, and a term for each tie (Stein)."""
    means = sum((a[0] - due[0]) * _chance_latest(a, b, due) for a, b in ((one, other), (other, one)))
    return np.asarray(means + _tie(one, other, due) + _tie(one, due, other) + _tie(other, due, one))


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi))


def _tie(a: Normal, b: Normal, third: Normal) -> Floats:
    variance = a[1] ** 2 + b[1] ** 2
    meeting = (a[0] * b[1] ** 2 + b[0] * a[1] ** 2) / variance
    above_third = ndtr((meeting - third[0]) / math.sqrt((a[1] * b[1]) ** 2 / variance + third[1] ** 2))
    return np.asarray(math.sqrt(variance) * _density((a[0] - b[0]) / math.sqrt(variance)) * above_third)


def _chance_latest(a: Normal, b: Normal, c: Normal) -> Floats:
    """The bivariate normal distribution function, by Owen's T."""
    to_b, to_c = math.hypot(a[1], b[1]), math.hypot(a[1], c[1])
    h, k = (np.where(z == 0, 1e-100, z) for z in ((a[0] - b[0]) / to_b, (a[0] - c[0]) / to_c))
    shared, apart = a[1] ** 2 / (to_b * to_c), math.hypot(a[1] * b[1], a[1] * c[1], b[1] * c[1]) / (to_b * to_c)
    wedges = owens_t(h, (k / h - shared) / apart) + owens_t(k, (h / k - shared) / apart)
    return np.asarray((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges)
