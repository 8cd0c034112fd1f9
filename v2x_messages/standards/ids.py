"""Between a site's intersection ids and the standards' region and number."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from v2x_messages.site import Site
from v2x_messages.standards.encodings.values import whole

_LAST_NUMBER = 65_535


class IntersectionKey(NamedTuple):
    """A number is unique only within its region, which a sender may leave out."""

    region: int | None
    number: int

    @classmethod
    def read(cls, reference: dict[str, Any]) -> Self:
        region, number = whole(reference.get("region")), whole(reference["id"])
        if number is None or not (0 <= number <= _LAST_NUMBER and 0 <= (region or 0) <= _LAST_NUMBER):
            raise ValueError("the intersection's id is out of range")
        return cls(region, number)

    def __str__(self) -> str:
        return str(self.number) if self.region is None else f"{self.region}-{self.number}"


def native_ids(keys: Iterable[IntersectionKey]) -> dict[IntersectionKey, str]:
    """The plain number, or `region-number` where two regions use it."""
    distinct = list(dict.fromkeys(keys))
    uses = Counter(key.number for key in distinct)
    return {key: str(key.number if uses[key.number] == 1 else key) for key in distinct}


def intersection_keys(site: Site) -> dict[str, IntersectionKey]:
    """The key of each intersection. Names, as SUMO's are, take the free numbers from 1 in sorted order."""
    keys = {}
    for node in site.intersections:
        found = re.fullmatch(rf"(?:{node.region}-)?(0|[1-9][0-9]{{0,4}})", node.id)
        if found and int(found[1]) <= _LAST_NUMBER:
            keys[node.id] = IntersectionKey(node.region, int(found[1]))
    taken = {key.number for key in keys.values()}
    free = (number for number in itertools.count(1) if number not in taken)
    for node in sorted(site.intersections, key=lambda node: node.id):
        if node.id not in keys:
            keys[node.id] = IntersectionKey(node.region, next(free))
    return keys


def find_id(key: IntersectionKey, ids: dict[IntersectionKey, str]) -> str | None:
    """The id for a key. Where either side has no region the number decides, if it can."""
    if key in ids:
        return ids[key]
    alike = [known for known in ids if known.number == key.number and None in (known.region, key.region)]
    return ids[alike[0]] if len(alike) == 1 else None
