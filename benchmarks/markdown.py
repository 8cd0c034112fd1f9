"""What the figure functions share."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from sim_bridge.scenarios import Scenario, load_scenario, members

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "img"
PUBLIC = {"bologna": "sumo/bologna-acosta/run.sumocfg", "wildau": "sumo/wildau/flow1_Spaet.sumocfg"}


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def public_scenario(name: str) -> Scenario | None:
    """Bologna or Wildau; None without RSU_TEST_DATA. A figure that then returns "" is left as it stands."""
    folder = os.environ.get("RSU_TEST_DATA")
    return load_scenario(Path(folder) / PUBLIC[name]) if folder else None


def real_test_set() -> list[Scenario]:
    """The real test intersections; empty without RSU_TEST_DATA."""
    return [load_scenario(name) for name in members("test-real")] if os.environ.get("RSU_TEST_DATA") else []
