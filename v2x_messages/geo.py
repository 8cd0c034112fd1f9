"""A flat map of a site, in metres east and north of a reference point."""

import math

_EQUATOR_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class LocalPlane:
    """WGS84 scaled at one point. Lengths 5 km away are off by about 0.1% at 50° latitude.

    It is two multiplications, where a pyproj call for each report would cost more than matching it.
    """

    def __init__(self, lat: float, lon: float) -> None:
        self.lat, self.lon = lat, lon
        flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(lat)) ** 2
        per_degree = math.radians(_EQUATOR_RADIUS)
        self._north = per_degree * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
        self._east = per_degree * math.cos(math.radians(lat)) / math.sqrt(flattening)

    def to_xy(self, lat: float, lon: float) -> tuple[float, float]:
        return ((lon - self.lon + 180) % 360 - 180) * self._east, (lat - self.lat) * self._north

    def to_lat_lon(self, x: float, y: float) -> tuple[float, float]:
        return self.lat + y / self._north, (self.lon + x / self._east + 180) % 360 - 180
