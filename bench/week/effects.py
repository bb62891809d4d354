"""Whether changes take effect, and stay in force. The verifier cannot tell, since it trusts the result's own tables."""

from datetime import datetime, timedelta


def _legs(result, train):
    return sorted((leg for leg in result.trains.to_pylist() if leg["train"] == train), key=lambda leg: leg["departure"])


def missing_effect(before, after, change, now):
    """What the timetable lacks after a change to a train, in words; or None."""
    old, new = (_legs(result, change.get("train")) for result in (before, after))
    match change:
        case {"change": "delay", "minutes": minutes}:
            done = [leg["arrival"] for leg in new[-1:]] == [old[-1]["arrival"] + timedelta(minutes=minutes)]
        case {"change": "cancel"}:
            done = all(leg["departure"] < now for leg in new)
        case {"change": "add"}:
            done = any(all(leg[key] == change[key] for key in ("from", "to", "departure", "arrival")) for leg in new)
        case {"change": "expect", "station": station, "arrival": time}:
            done = any((leg["to"], leg["arrival"]) == (station, time) for leg in new)
        case {"change": "expect", "station": station, "departure": time}:
            done = any((leg["from"], leg["departure"]) == (station, time) for leg in new)
        case {"change": "terminate", "station": station}:
            done = [leg["to"] for leg in new[-1:]] == [station]
        case {"change": "restore", "train": _}:
            done = bool(new)
        case _:
            done = True
    return None if done else f"it has not taken effect: {[str(leg['arrival']) + ' ' + leg['to'] for leg in new]}"


class Promises:
    """The withdrawals, failures, closures and assignments so far, which every later plan must keep or name."""

    def __init__(self):
        self.changes = []

    def note(self, change, now):
        if change["change"] == "restore" and (name := change.get("locomotive")):
            for one in self.changes:
                if one["change"] != "assign" and one.get("locomotive") == name:
                    one["end"] = min(one["end"], now)
        elif change["change"] in ("withdraw", "fail", "close", "assign"):
            end = now + timedelta(minutes=change["minutes"]) if change.get("minutes") else datetime.max
            self.changes.append({"start": now, "end": end, "told": now} | change)

    def broken(self, result):
        """In words, each only once."""
        rows = result.allocation.to_pylist()
        named = set(result.breaches["time"].to_pylist())
        for change in list(self.changes):
            row = next(self._against(change, rows), None)
            if row and row["start"] not in named:
                self.changes.remove(change)
                stated = " ".join(str(cell) for cell in change.values() if cell)
                yield f"{row['locomotive']}'s {row['activity']} at {row['start']} goes against `{stated}`"

    @staticmethod
    def _against(change, rows):
        start, end = change["start"], change["end"]
        if change["change"] == "assign":
            hauls = [row for row in rows if row["train"] == change["train"] and row["activity"] == "haul"]
            kept = {row["start"] for row in hauls if row["locomotive"] == change["locomotive"]}
            return (row for row in hauls if row["start"] not in kept)
        if change["change"] == "close":
            activity = "maintenance" if "station" in change else "light"
            place = {change[key] for key in ("station", "from", "to") if key in change}
            there = (row for row in rows if row["activity"] == activity and {row["from"], row["to"]} == place)
            return (row for row in there if change["told"] <= row["start"] < end and start < row["end"])
        moves = (row for row in rows if row["locomotive"] == change["locomotive"] and row["activity"] != "maintenance")
        return (row for row in moves if start <= row["start"] < end)
