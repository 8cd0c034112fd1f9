"""A site from MAP messages."""

import math
from collections.abc import Iterable

from v2x_messages.errors import InputError
from v2x_messages.geo import LocalPlane
from v2x_messages.site import Site
from v2x_messages.standards.ids import IntersectionKey, native_ids
from v2x_messages.standards.map import lines
from v2x_messages.standards.map.extension import extend_approaches
from v2x_messages.standards.map.junction import Junction
from v2x_messages.standards.map.topology import MapLane, MapMessage

DEFAULT_SPEED_LIMIT = 13.89  # 50 km/h.
_WIDEST_SITE = 20_000.0  # Beyond this, one flat map misjudges lengths by about half a percent.
_FIRST_PART = 21  # Layer 21 is the first of two parts, 32 the second of three, and so on.


def site_from_maps(
    messages: Iterable[MapMessage],
    area: str,
    speed_limit: float = DEFAULT_SPEED_LIMIT,
    extend_to: float | None = None,
) -> tuple[Site, list[str]]:
    """The site, and warnings. `speed_limit` is for lanes whose MAP gives none."""
    maps, warnings = _latest(messages)
    junctions, refusals = [], []
    for key, name in native_ids(maps).items():
        try:
            junctions.append(Junction(maps[key], name, speed_limit))
        except InputError as refusal:
            refusals.append(refusal)
        else:
            warnings += [f"intersection {name}: {warning}" for warning in junctions[-1].warnings]
    if not junctions:
        raise refusals[0] if refusals else InputError("there is no MAP or MAPEM to build a site from")
    site = Site(
        area=area,
        intersections=[junction.intersection for junction in junctions],
        lanes=[lane for junction in junctions for lane in junction.lanes],
    )
    if extend_to is not None:
        extend_approaches(site, extend_to)
    return site, [*warnings, *(f"left out: {refusal}" for refusal in refusals), *_fix_far_lengths(site)]


def _latest(messages: Iterable[MapMessage]) -> tuple[dict[IntersectionKey, MapMessage], list[str]]:
    """Each intersection's last MAP, with its parts joined. Revisions wrap, so they give no order."""
    parts: dict[IntersectionKey, dict[int, MapMessage]] = {}
    replaced = set()
    for message in messages:
        known = parts.setdefault(message.key, {})
        part = message.layer if message.layer and message.layer >= _FIRST_PART else 0
        if known.get(part, message) != message or any(
            old.revision != message.revision for old in known.values()
        ):
            replaced.add(message.key)
            known.clear()
        known[part] = message
    maps, warnings = {}, []
    for key, known in parts.items():
        first, *_ = known.values()
        lanes: list[MapLane] = []
        for message in known.values():
            # A lane may be in several parts, so that each part's connections have their targets.
            repeated = {lane.id for lane in message.lanes}
            lanes = [lane for lane in lanes if lane.id not in repeated] + message.lanes
        maps[key] = first.model_copy(update={"lanes": lanes})
        if key in replaced:
            warnings.append(
                f"intersection {key}: its MAPs differ; the last, revision {first.revision}, is used"
            )
        if len(known) < (expected := max(known) // 10):
            warnings.append(f"intersection {key}: its MAP has {expected} parts, and only {len(known)} came")
    return maps, warnings


def _fix_far_lengths(site: Site) -> list[str]:
    """State the true length of lanes that the site's one flat map would distort."""
    plane = site.plane()
    far = [lane for lane in site.lanes if math.hypot(*plane.to_xy(*lane.shape[0])) > _WIDEST_SITE]
    for lane in far:
        lane.length = max(round(lines.length(lines.to_line(lane.shape, LocalPlane(*lane.shape[0]))), 2), 0.01)
    spread = f"the intersections lie over {_WIDEST_SITE / 1000:.0f} km apart"
    return [f"{spread}; make a site for each area with --intersection"] if far else []
