"""The Common and the Combined Log Format."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellcache.traces.batches import COMMENT, Batch, flags, matches

# Whatever follows the size is not looked at, so a quote that the agent's name leaves open does no harm.
_LINE = (
    r'^(?P<who>[^\["]*(?:\[[0-9a-fA-F:]+\][^\["]*)?)\[(?P<time>[^\]]*)\]\s+'
    r'"(?P<method>[^\s"]*)\s*(?P<content>.*?)(?:\s+(?i:HTTP)/[\d.]+)?\s*"\s+(?P<status>\d{3}|-)\s+(?P<size>\S+)'
)
_SERVER = re.compile(r"[\w.-]+:\d+|[\w.-]+\.[a-zA-Z]+")


def is_web_log(lines: list[str]) -> bool:
    found = sum(bool(re.match(_LINE, line[:4000])) for line in lines)
    return 4 * found > sum(bool(line.strip()) and not line.startswith("#") for line in lines)


def log_batches(blocks: Iterable[bytes]) -> Iterator[Batch]:
    first = 1
    for block in blocks:
        lines = pc.split_pattern(pa.array([block.removesuffix(b"\n")], pa.string()), "\n").flatten()
        numbers = np.arange(first, first := first + len(lines))
        filled = ~matches(lines, r"[\s\x1a]*")
        lines, numbers = lines.filter(pa.array(filled)), numbers[filled]
        parts = pc.extract_regex(lines, _LINE)
        columns = {field.name: cells.fill_null("") for field, cells in zip(parts.type, parts.flatten(), strict=True)}
        who = columns.pop("who").dictionary_encode()
        known = [_server_and_client(text) for text in who.dictionary.to_pylist()]
        server, columns["client"] = (pa.array([own[i] for own in known], pa.string()).take(who.indices) for i in (0, 1))
        columns["content"] = pc.binary_join_element_wise(server, columns["content"], "")
        faults = {COMMENT: flags(pc.starts_with(lines, "#")), "not a log line": flags(parts.is_null())}
        yield Batch(numbers, columns, faults)


def _server_and_client(who: str) -> tuple[str, str]:
    """From what stands before the time: `client ident user`, perhaps after a virtual host or syslog's prefix."""
    words = who.split() or [""]
    if forwarded := [word for word in words if word.endswith(",")]:  # the client, then the proxies on its way
        return "", forwarded[0][:-1]
    if len(words) > 3 and words[-2] == "-":
        return words[0] if len(words) == 4 and _SERVER.fullmatch(words[0]) else "", words[-3]
    return "", words[0]
