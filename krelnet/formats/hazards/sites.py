"""The sites at which intensities are given, and the site that each link and node takes."""

from typing import Any, NamedTuple

import numpy as np

from krelnet.formats.hazards.chunks import Chunk
from krelnet.formats.side_table import SideTable
from krelnet.formats.syntax.values import counted, shown
from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.lookup import nearest_name

SITE_NAMES = ["custom_site_id", "site_id", "sid"]
_EARTH_KM = 6371.0
# Far is beyond OpenQuake's default asset_hazard_distance, or beyond a few times the usual gap between sites.
_FAR_KM, _FAR_GAPS = 15.0, 3


class Sites(NamedTuple):
    file: str
    numbers: dict[str, int]
    points: Floats  # on the unit sphere
    notes: list[str]

    @classmethod
    def read(cls, given: Any, key: str = "site") -> "Sites":
        """`key` heads the sites in the intensities. With no column of names, sites go by number, from 0."""
        names = [key, *(SITE_NAMES[::-1] if key.lower() in SITE_NAMES[1:] else SITE_NAMES), "id", "name"]
        roles = {"site": names, "lon": ["longitude"], "lat": ["latitude"]}
        chunk = Chunk(table := SideTable(given, "sites", roles, ["lon", "lat"]))
        lon, lat = (chunk.numbers(table.column(role) or 0, role) for role in ("lon", "lat"))
        for row in np.flatnonzero(~_is_on_globe(lon, lat))[:1]:
            raise chunk.fault(row, "a site needs a longitude and a latitude, in degrees")
        if "site" not in table and len(table.records.names) > 2:
            raise InputError(
                "call the column of names site; or keep only lon and lat, to count from 0", table.file
            )
        first = np.unique(np.column_stack([lon, lat]), axis=0, return_index=True)[1]
        for again in np.setdiff1d(np.arange(len(lon)), first)[:1]:
            raise chunk.fault(
                again, "an earlier site has the same position, so neither is the nearest; keep one"
            )
        numbers: dict[str, int] = {}
        for row, name in enumerate(table.values("site", needed=True) if "site" in table else range(len(lon))):
            if numbers.setdefault(str(name), row) != row:
                raise chunk.fault(row, f"site {shown(str(name))} is listed twice; keep one of them")
        if not numbers:
            raise InputError("the table lists no site", table.file)
        return cls(table.file, numbers, _on_sphere(lon, lat), table.notes())

    def number_of(self, name: str) -> int:
        if name not in self.numbers:
            raise InputError(
                f"site {shown(name)} is not in {self.file}{nearest_name(name, list(self.numbers))}"
            )
        return self.numbers[name]

    def nearest(self, instance: Instance, components: Ints) -> tuple[Ints, list[str]]:
        """Return the site of each of these links and nodes, and a note if some are far from it."""
        from scipy.spatial import KDTree

        points, tree = _points(instance)[components], KDTree(self.points)
        for component in components[np.isnan(points).any(axis=1)][:1]:
            raise InputError(
                f"{title_of(instance, component)} has no longitude and latitude, so it has no nearest site; "
                "give the nodes the columns lon and lat",
                instance.origin,
            )
        chords, sites = tree.query(points)
        gaps, far_km = _kilometres(tree.query(self.points, [2])[0]), _FAR_KM
        far_km = min(far_km, _FAR_GAPS * np.median(gaps[gaps > 0])) if gaps.any() else far_km
        if not (far := int((_kilometres(chords) > far_km).sum())):
            return sites, []
        worst = f"{title_of(instance, components[chords.argmax()])}, at {_kilometres(chords.max()):,.1f} km"
        return sites, [f"far from every site: {counted(far, 'component')}; the furthest is {worst}"]


def title_of(instance: Instance, component: int | np.integer) -> str:
    links = instance._link_arrays
    if component < len(links):
        return f"link {links.link(int(component))}"
    return f"node {shown(instance.nodes[component - len(links)])}"


def _points(instance: Instance) -> Floats:
    """Of the links and then the nodes; NaN where there is none. A link's middle is along the great circle."""
    nowhere, links = (np.nan, np.nan), instance._link_arrays
    nodes = _on_sphere(*np.array([instance.positions.get(node, nowhere) for node in instance.nodes]).T)
    middles = nodes[np.array(links.tail, np.int64)] + nodes[np.array(links.head, np.int64)]
    middles /= np.linalg.norm(middles, axis=1, keepdims=True).clip(1e-300)
    if instance.link_positions:
        has_own = np.array([xy is not None for xy in instance.link_positions])
        middles[has_own] = _on_sphere(*np.array(list(filter(None, instance.link_positions))).T)
    return np.vstack([middles, nodes])


def _is_on_globe(lon: Floats, lat: Floats) -> np.ndarray:
    return (np.abs(lon) <= 360) & (np.abs(lat) <= 90)


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    lon, lat = np.radians(np.where(_is_on_globe(lon, lat), [lon, lat], np.nan))
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _kilometres(chord: Floats) -> Floats:
    return 2 * _EARTH_KM * np.arcsin(np.minimum(chord / 2, 1))
