"""The one split of the population. Nothing is ever trained or tuned on the test set."""

import itertools
from collections.abc import Iterator, Sequence
from typing import get_args

from sim_bridge.scenarios.population.plans import Control
from sim_bridge.scenarios.population.real import CITY, data_folder
from v2x_messages.errors import InputError

# Drawn once, at random. Every other intersection of the city is for training.
TEST_SITES = (
    *(267, 232, 25, 152, 197, 64, 62, 173, 71, 191, 240, 198, 37, 277, 102),
    *(282, 41, 247, 67, 289, 186, 286, 202, 127, 46, 93, 57, 223, 218, 146),
)
VALIDATION_SITES = (
    *(100, 32, 162, 293, 132, 312, 165, 9, 166, 260, 226, 244, 19, 141, 74),
    *(137, 169, 85, 265, 83, 109, 291, 180, 281, 264, 225, 221, 134, 54, 145),
)
LAYOUTS = {"test": range(15), "validation": range(100, 115), "training": range(1000, 1090)}
DISTRICTS = ("bologna-acosta", "wildau", "doerpfeldstr")
CONTROLS: tuple[Control, ...] = get_args(Control)
LOADS = (0.3, 0.5, 0.7, 0.85, 1.0)
SETS = (
    *(f"{split}{part}" for split in LAYOUTS for part in ("", "-real", "-generated")),
    "validation-districts",
)


def members(name: str, variants: int = 1) -> list[str]:
    """The names of a set's scenarios, for `load_scenario`. Nothing is built.

    Any 15 in a row have each control at each load. Further variants give the same intersections another
    control, load, turning shares and timing.
    """
    if name not in SETS:
        raise InputError(f"there is no set {name!r}; there are {', '.join(SETS)}")
    split, _, part = name.partition("-")
    names: list[str] = []
    if part in ("", "real"):
        names += _spread(f"{CITY}:site", _sites(split), variants)
    if part in ("", "generated"):
        names += _spread("generated:layout", LAYOUTS[split], variants)
    if part in ("", "districts") and split == "validation":
        names += DISTRICTS
    return names


def _sites(split: str) -> Sequence[int]:
    if split != "training":
        return TEST_SITES if split == "test" else VALIDATION_SITES
    stems = (path.name.partition(".")[0] for path in data_folder(CITY).glob("*.net.xml.gz"))
    return sorted({int(stem) for stem in stems if stem.isdecimal()} - {*TEST_SITES, *VALIDATION_SITES})


def _spread(prefix: str, places: Sequence[int], variants: int) -> Iterator[str]:
    for variant, (index, place) in itertools.product(range(variants), enumerate(places)):
        control, load = CONTROLS[(index + variant) % len(CONTROLS)], LOADS[(index + 2 * variant) % len(LOADS)]
        yield f"{prefix}={place},control={control},load={load}" + (f",variant={variant}" if variant else "")
