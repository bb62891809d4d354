"""Cells of a scenario's tables as plain values, for the oracle. Times are seconds, distances are metres."""

from datetime import datetime, timedelta

_EPOCH = datetime(2000, 1, 1)


def seconds(time):
    return round((time.replace(tzinfo=None) - _EPOCH).total_seconds())


def moment(time):
    return _EPOCH + timedelta(seconds=time)


def given(*values):
    return next(value for value in values if value is not None)


def names(text):
    return frozenset(filter(None, map(str.strip, (text or "").split("|"))))
