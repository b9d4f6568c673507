"""Points, and distances between longitudes and latitudes."""

import math

FARTHEST = 1e100  # distances between points within this cannot overflow
_EARTH_RADIUS = 6_371_008.8  # metres


def is_on_earth(point: tuple[float, float]) -> bool:
    return abs(point[0]) <= 360 and abs(point[1]) <= 90


def unit_vector(longitude: float, latitude: float) -> tuple[float, ...]:
    east, north = math.radians(longitude), math.radians(latitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def arc(chord: float) -> float:
    """The metres between two unit vectors that are `chord` apart."""
    return 2 * _EARTH_RADIUS * math.asin(chord / 2 if chord < 2 else 1)
