"""What people call the tables and their columns. All are regular expressions."""

_ID = "(no|nr|num|number|id|code)"
_TONNES = "(in)?(t|tonnes|tons)"
_TIME = "(time)?(hhmm)?"
_HOURS = "(in)?(h|hrs|hours)"
_KIND = "(maintenance|inspection|exam)(kind|type|level)?|kindofmaintenance"
_LOCOMOTIVE = "(loco|locomotive|engine)"

USUAL = {
    "train": (f"train{_ID}|headcode", f"(service|trip){_ID}|trainname"),
    "path": (f"path{_ID}",),
    "from": ("(from|origin|orig)(station|location|stop)?|(dep|departure|start)(station|location)",),
    "to": ("(to|destination|dest)(station|location|stop)?|(arr|arrival|end)(station|location)",),
    "departure": (f"(dep|dept|depart|departs|departing|departure){_TIME}", "std|etd|(scheduled|planned)dep(arture)?"),
    "arrival": (f"(arr|arrive|arrives|arriving|arrival){_TIME}", "eta|(scheduled|planned)arr(ival)?"),
    "start": (f"(start|dep|departure){_TIME}",),
    "end": (f"(end|arr|arrival){_TIME}",),
    "ready": ("ready(time|at|from)|earliestdep(arture)?",),
    "deadline": ("due(time|at|by)?|latestarr(ival)?",),
    "date": ("(dep|departure|run|running|service|operating|train)date|dateof(departure|running|operation)",),
    "arrival_day": (
        r"(arr|arrival)?(d|days?)?\+(1|n)?(d|days?)?|nextday|(arr|arrival)(day|date|dayoffset|nextday)|dayoffset",
    ),
    "days": (
        "(running|operating|operation|run|service|traffic)days|days(run|running|of(operation|running|(the)?week))",
    ),
    "weight": (
        f"(gross|train|trailing)?(weight|tonnage|mass)({_TONNES})?|(gross|(gross|train|trailing)?load){_TONNES}",
        "tonnes|tons",
    ),
    "km": ("(distance|dist)(in)?km|kms|kilomet(re|er)s",),
    "units": (f"(no|number)of({_LOCOMOTIVE}s|units)",),
    "links.km": ("(distance|dist|length)(in)?km|kms|kilomet(re|er)s",),
    "links.minutes": ("((light)?(running|run|travel)?(time)?|duration)(in)?(min|mins|minutes)",),
    "max_weight": (f"max(imum)?(load|weight|tonnage)({_TONNES})?",),
    "locomotive": (f"{_LOCOMOTIVE}{_ID}?", f"(vehicle|unit){_ID}"),
    "type": (f"{_LOCOMOTIVE}?(class|type|series)",),
    "stations.station": (f"station{_ID}", "stationname"),
    "stations.name": ("stationname",),
    "locomotives.station": ("(start|starting|current)?(station|location)",),
    "locomotives.available": ("available(from|at)",),
    "end_station": ("(end|final)(station|location)s?",),
    "end_by": ("(finish|done|home)by",),
    "maintenance_kinds.kind": (_KIND, "name"),
    "counters.kind": (_KIND,),
    "appointments.kind": (_KIND,),
    "duration_hours": (f"duration{_HOURS}",),
    "interval_hours": (f"(interval|every){_HOURS}",),
    "interval_running_hours": (f"(interval|every)running{_HOURS}",),
    "interval_km": ("(interval|every)(in)?(km|kms|kilomet(re|er)s)",),
    "maintenance_kinds.stations": ("station|(location|depot|workshop)s?",),
    "maintenance_kinds.types": (f"{_LOCOMOTIVE}(types?|class|classes|series)",),
    "links.types": (f"allowed{_LOCOMOTIVE}?(types|classes|series)",),
    "takes_bay": ("(takes|needs|uses)a?bay",),
    "counters.hours": ("hrs|hourssince",),
    "running_hours": (f"running{_HOURS}",),
    "counters.km": ("kms|kmsince|kilomet(re|er)s",),
    **{f"{table}.station": (f"station{_ID}|location|depot|workshop",) for table in ("openings", "appointments")},
    **{
        f"{table}.start": (f"(start|begin)s?{_TIME}|from|open(s|ing)?{_TIME}",)
        for table in ("openings", "appointments")
    },
    **{f"{table}.end": (f"ends?{_TIME}|to|until|clos(e|es|ing){_TIME}",) for table in ("openings", "appointments")},
}
"""Headers that mean one thing, without spaces and punctuation, by column or TABLE.COLUMN. Earlier ones go first."""

POSSIBLE = {
    "days": "runs|runson|day|weekdays?|dayofweek|frequency|calendar",
    "date": "day",
    "types": f"(allowed|required)?{_LOCOMOTIVE}?(types?|class|classes|series)|traction",
}
"""Headers that are taken for a column only if its values bear that out."""

HINTS = {
    "train": r"train$|^(no|nr|number|id|service|trip)$|zug|pociag|vonat|vlak|поезд",
    "from": r"^from\b|origin|^(von|od|z|de|source|start)$|откуда",
    "to": r"^to\b|destin|^(nach|do|target|end|ziel)$|куда",
    "departure": r"^dep(?!ot)(?!.*(station|date|day))|start time|^ab$|abfahrt|odjazd|indul|отправ",
    "arrival": r"^arr(?!.*(station|date|day))|end time|^an$|ankunft|przyjazd|erkez|прибыт",
    "date": r"^(datum|data|дата)$|^date\b",
    "days": r"\bdays?\b|\bruns\b|weekday|frequency|tage\b|\bdni\b|kursuje|jours|дни",
    "weight": r"weight|\bload\b|gross|tonn|\bmass|gewicht|brutto|\bmasa\b|poids|^t$|\bвес",  # noqa: RUF001
    "km": r"distance|^km\b(?! h)|entfernung|odleglosc",
    "units": r"^(locos|locomotives|engines)\b|\bunits\b",
    "types": r"^(loco\w* |allowed )?(types?|class|classes|series)$|traction",
    "minutes": r"^(?!dep|arr).*(time|duration|\bmin)|fahrzeit|czas",
    "max_weight": r"weight|\bload\b|tonn|rating",
    "locomotive": r"^lok|^loco\w*$|vehicle|^(no|nr|number|id|unit|name)$",
    "type": r"class|type|series|baureihe|seria|^typ$",
    "station": r"station|location|^(code|place|at|yard)$|bahnhof|stacja|standort",
    "depot": r"depot|workshop",
    "turn_minutes": r"\bturn",
    "types.available": r"avail|^(count|number|quantity|qty|fleet|fleet size)$",
    "locomotives.available": r"avail|ready|free from|^(from|time|date)$",
    "hours_since_maintenance": r"(hours|hrs|\bh) since",
    "km_since_maintenance": r"\bkm since",
    "duration_hours": r"^duration$|^dauer$",
    "counters.km": r"^km\b",
}
"""Words in a header for which a setting is offered, but nothing is assumed."""

OTHER_UNITS = r"\b(kg|kn|lbs?|mi|miles?|m|metres|meters|ft|s|sec|secs|seconds|net)\b"
WEIGHTY = (
    r"valid|until|except|cancel|status|\bdays?\b|date|weight|load|loco|traction|types?\b|class|electri|^end\b|allowed"
    r"|^(mon?|tue?|wed?|thu?|fri?|sat?|sun?|\w+day)\b"
)
"""Words in the header of a column that a planner may well expect to count."""

TABLE_HINTS = {
    "trains": "timetable|schedule|train|fahrplan|rozklad",
    "locomotives": "fleet|loco|engines|^lok",
    "types": "class|types",
    "links": "distance|link|network|running times",
    "stations": "station|depots|yards|locations",
    "paths": "paths|slots",
    "orders": "orders",
    "maintenance_kinds": "mainten|inspect|exam",
    "counters": "counter|meter",
    "openings": "opening|shop hours",
    "appointments": "appoint|booking|visits",
    "assignments": "assign",
}
"""Words in the name of a file or sheet for which the setting `sheets` is offered."""

WEIGHTY_TABLES = "mainten|appoint|assign|opening|counter|inspect|setting|config|rules"
