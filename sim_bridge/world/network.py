"""A SUMO network on the globe."""

import re
import xml.sax
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import sumolib
from numpy.typing import ArrayLike, NDArray

from v2x_messages.errors import InputError
from v2x_messages.geo import LocalPlane

DEFAULT_ORIGIN = (52.0, 13.0)
# Grids correct heights or shift the datum. Neither plays a part here, and their files are rarely installed.
_GRIDS = re.compile(r"\+(geoidgrids|geoid_crs|nadgrids|vunits)=\S+")


class Network:
    """A parsed network. One with no projection has its (0, 0) at `origin`, with y to the north."""

    def __init__(self, path: Path, origin: tuple[float, float] | None = None) -> None:
        self.path = path
        self.net = _read(path)
        self._plane = LocalPlane(*(origin or DEFAULT_ORIGIN))
        self._projection = None
        self._convergence = 0.0
        definition = self.net._location.get("projParameter", "!")
        if definition.startswith("+") or definition.upper().startswith("EPSG:"):
            try:
                self._projection = pyproj.Proj(_GRIDS.sub("", definition))
            except pyproj.exceptions.ProjError as error:
                raise InputError(f"{path} has a projection that cannot be used: {error}") from error
            west, south, east, north = self.net.getBoundary()
            lat, lon = self.to_lat_lon([(west + east) / 2], [(south + north) / 2])
            self._convergence = self._projection.get_factors(lon[0], lat[0]).meridian_convergence

    @property
    def is_georeferenced(self) -> bool:
        return self._projection is not None

    def to_lat_lon(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Latitudes and longitudes of many network positions."""
        east: Any = np.asarray(x, dtype=float)
        north: Any = np.asarray(y, dtype=float)
        if self._projection is None:
            lat, lon = self._plane.to_lat_lon(east, north)
        else:
            offset_x, offset_y = self.net.getLocationOffset()
            lon, lat = self._projection((east - offset_x).tolist(), (north - offset_y).tolist(), inverse=True)
        return np.asarray(lat), np.asarray(lon)

    def to_heading(self, angle: float) -> float:
        """SUMO's angle, which is from the map grid's north, as a heading from true north."""
        return (angle + self._convergence) % 360


def _read(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"cannot read {path}: no such file")
    try:
        net = sumolib.net.readNet(str(path), withInternal=True, withLatestPrograms=True, lxml=False)
    except (xml.sax.SAXException, OSError, EOFError, LookupError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is not a SUMO network that can be read: {error}") from error
    if not net.getEdges():
        raise InputError(f"{path} has no roads; give the network (.net.xml), not a configuration or routes")
    return net
