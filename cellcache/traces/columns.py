"""Finds a table's columns by their usual names."""

import re
from collections.abc import Mapping, Sequence

from cellmodel.errors import InputError, suggest
from cellmodel.text import column_key, unit_in, words_in

Chosen = Mapping[str, str | int]  # by role: a name, a place from 1, or "" for none

# The likeliest first.
_USUAL = {
    "time": "timestamp time datetime ts unixtime unixtimestamp epochtime timelocal timeiso8601 arrivaltime arrival "
    "eventtime accesstime starttime clocktime reqtime requesttime createdat epoch t",
    "date": "date day",
    "content": "content contentid url uri requesturl requesturi objectid objid object obj fileid file filename movieid "
    "movie videoid video itemid item assetid key cachekey path resource contentname page title lbn request id",
    "size": "size contentsize objectsize objsize filesize videosize bytes contentlength bodybytessent bytessent "
    "responsesize responsebytes scbytes",
    "station": "station stationid cell cellid basestation basestationid bs bsid site siteid enodeb enodebid enb enbid "
    "gnb gnbid",
    "client": "client clientid user userid uid clientip remoteaddr remotehost cip srcip ip ipaddress ue ueid "
    "subscriber subscriberid imsi deviceid",
    "status": "status statuscode httpstatus httpcode responsecode scstatus",
    "method": "method httpmethod requestmethod csmethod verb",
    "deadline": "deadline due duetime",
}
_UNITS = {
    "time": "[mµμun]?s|sec|(milli|micro|nano)?seconds|min|minutes|h|hours|days",
    "size": "b|bytes|bits|[kmgt]i?b",
}
_UNITS["deadline"] = _UNITS["time"]
# Words that mark a column even within a longer name, as in event_time_utc, and words that rule that out.
_TELLING = {"time": {"time", "timestamp", "datetime"}, "size": {"size"}, "content": {"url", "uri"}}
_MISLEADING = {
    "response",
    "elapsed",
    "taken",
    "watch",
    "play",
    "service",
    "download",
    "zone",
    "live",
    "end",
    "modified",
}
_MISLEADING |= {"cache", "header", "screen", "key", "referer", "referrer"}


def locate(names: Sequence[str], chosen: Chosen) -> dict[str, int]:
    """Each role's column, from 0, for the roles that have one."""
    keys = [column_key(name) for name in names]
    places = {}
    for role, choice in chosen.items():
        if isinstance(choice, int):
            if choice <= len(names):
                places[role] = choice - 1
        elif choice and column_key(choice) in keys:
            places[role] = names.index(choice) if choice in names else keys.index(column_key(choice))
    for role, usual in _USUAL.items():
        if role not in chosen:
            free = [place for place in range(len(names)) if place not in places.values()]
            bare = {_without_unit(names[place], role): place for place in reversed(free)}
            if found := [bare[key] for key in usual.split() if key in bare]:
                places[role] = found[0]
    for role, telling in _TELLING.items():
        if role not in chosen and role not in places:
            words = {place: set(words_in(name)) for place, name in enumerate(names) if place not in places.values()}
            found = [place for place, own in words.items() if own & telling and not own & _MISLEADING and len(own) <= 3]
            if len(found) == 1:
                places[role] = found[0]
    if "date" in places and "time" not in places:
        places["time"] = places.pop("date")
    return places


def choose_columns(names: Sequence[str], chosen: Chosen, notes: list[str]) -> dict[str, int]:
    """`locate`, for a header that must hold what is needed."""
    places = locate(names, chosen)
    for role, choice in chosen.items():
        if choice and role not in places and role != "date":
            cure = f"It has {len(names)}." if isinstance(choice, int) else suggest(choice, names)
            raise InputError(f"There is no column {choice!r} for demand.columns.{role}. {cure}")
    if "content" not in places:
        raise no_content_column(names)
    keys = [column_key(name) for name in names]
    for role, place in places.items():
        if role not in chosen and keys.count(keys[place]) > 1:
            raise InputError(f"Two columns are named {names[place]!r}. Give demand.columns.{role} the number of one.")
    used = ", ".join(f"{role} from {names[place]!r}" for role, place in sorted(places.items(), key=lambda p: p[1]))
    unused = [name for place, name in enumerate(names) if name and place not in places.values()]
    notes.append(f"It takes {used}{f', and leaves {_listed(unused)}' if unused else ''}: see demand.columns.")
    return places


def no_content_column(names: Sequence[str]) -> InputError:
    return InputError(f"None of the columns {_listed(names)} is known to hold the content. Set demand.columns.content.")


def unit_of(name: str, role: str) -> str:
    """The unit in a heading such as "time (ms)" or "size_kb", or ""."""
    words = words_in(name)
    for unit in (unit_in(name).lower(), words[-1] if len(words) > 1 else "", name.rpartition("_")[2].lower()):
        if role in _UNITS and re.fullmatch(_UNITS[role], unit):
            return unit[:-1] + "B" if role == "size" and unit.endswith("b") else unit
    return ""


def _without_unit(name: str, role: str) -> str:
    key = column_key(name)
    return key if unit_in(name) else key.removesuffix(unit_of(name, role).lower()) or key


def _listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:12]) + ", ..." * (len(names) > 12)
