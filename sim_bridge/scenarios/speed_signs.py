"""Limits that a scenario changes as it runs. A site holds one limit for each lane."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from sumolib.miscutils import parseTime

from sim_bridge.world.network import Network
from v2x_messages.site import Site

TAGS = ("variableSpeedSign", "calibrator")


@dataclass(frozen=True)
class SpeedSign:
    """A variable speed sign, or a calibrator that sets a speed."""

    name: str
    lanes: tuple[str, ...]
    lowest: float  # m/s; 0 if its speeds are in another file, or cannot be read.
    steady: bool  # It shows `lowest` for the whole run.


def read_sign(element: Element, network: Network, begin: float) -> SpeedSign | None:
    """None if it sets no speed."""
    name = f"{element.tag} {element.get('id')!r}"
    lanes = element.get("lanes", element.get("lane", "")).split()
    if network.net.hasEdge(edge := element.get("edge", "")):
        lanes = [lane.getID() for lane in network.net.getEdge(edge).getLanes()]
    steps = [step for step in element if step.tag in ("step", "flow")]
    try:
        speeds = {float(step.get("speed", -1)) for step in steps}  # A negative one restores the lane's own.
        starts = [float(parseTime(step.attrib["time"])) for step in steps if step.tag == "step"]
    except ValueError, TypeError, KeyError:
        return SpeedSign(name, tuple(lanes), 0.0, steady=False)
    if shown := [speed for speed in speeds if speed >= 0] or [0.0] * ("file" in element.attrib):
        steady = len(speeds) == 1 and min(shown) > 0 and any(start <= begin for start in starts)
        return SpeedSign(name, tuple(lanes), min(shown), steady)
    return None


def with_steady_limits(site: Site, signs: list[SpeedSign]) -> Site:
    limits = {lane: sign.lowest for sign in signs if sign.steady for lane in sign.lanes}
    if not limits:
        return site
    lanes = [
        lane.model_copy(update={"speed_limit": limits.get(lane.id, lane.speed_limit)}) for lane in site.lanes
    ]
    return Site.model_validate({**dict(site), "lanes": lanes})


def sign_warnings(site: Site, signs: list[SpeedSign]) -> Iterator[str]:
    """One sentence for each sign that may show less than the site's limit."""
    limits = {lane.id: lane.speed_limit for lane in site.lanes}
    for sign in signs:
        if lanes := [lane for lane in sign.lanes if sign.lowest < limits.get(lane, 0.0) - 0.01]:
            yield (
                f"The {sign.name} changes the limit on {', '.join(lanes)} during the run. The service is not "
                "told, so advice there may be above the limit in force."
            )
