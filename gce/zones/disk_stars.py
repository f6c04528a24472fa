"""Where a solved disk's stars are: by ring through time, and today by radius and height."""

from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, Ints
from gce.chemistry.ejecta import locate_age, locate_metallicity
from gce.machine.compiled import kernel, leaf
from gce.stars.response import Response
from gce.zones.disk import DiskTrack
from gce.zones.migration import Migration, add_moved, locate, origins
from gce.zones.zone import FORMED


class Heights(NamedTuple):
    """Stars follow sech²(z/2h), with h = scale exp(age/age_scale + R/radius_scale - 2) (Dubay et al. 2024)."""

    scale: float
    age_scale: float
    radius_scale: float

    def at(self, age: Floats, radius: Floats) -> Floats:
        return np.asarray(
            self.scale * np.exp(age / self.age_scale - 1.0) * np.exp(np.minimum(radius / self.radius_scale - 1.0, 50.0))
        )


def stars_today(track: DiskTrack) -> Floats:
    """The mass in each ring, and last that which has left the disk."""
    masses = np.zeros(len(track.edges))
    _gather(track.migration, track.ages, np.ascontiguousarray(track.surviving.T), masses)
    return masses


@leaf
def _gather(migration: Migration, ages: Floats, masses: Floats, out: Floats) -> None:
    for step in range(len(ages)):
        add_moved(migration, ages[step], masses[step], out)


def stars_through_time(track: DiskTrack, response: Response, edges: Ints) -> Floats:
    """[edge in time, ring], where the last ring is off the disk."""
    masses = _through_time(track.migration, response, track.time, track.flows, track.born, edges)
    # Merged cohorts' ages differ a little from their members', so the total is taken from the budget, as today's is.
    today = _through_time(track.migration, response, track.time, track.flows, track.born, np.array([len(track.ages)]))
    return np.asarray(masses * (track.surviving.sum() / today.sum() if today.any() else 1.0))


@kernel
def _through_time(
    migration: Migration, response: Response, time: Floats, flows: Floats, born: Floats, edges: Ints
) -> Floats:
    (rings, steps), nodes, returned = flows.shape[:2], len(migration.ages), response.returned
    out, rows, ups = (
        np.zeros((len(edges), migration.shares.shape[1])),
        np.empty((steps, rings), np.int64),
        np.empty((steps, rings)),
    )
    formed = np.ascontiguousarray(flows[:, :, FORMED].T)
    for ring in range(rings):
        for step in range(steps):
            rows[step, ring], ups[step, ring] = locate_metallicity(response, born[ring, step])
    for at in range(len(edges)):
        by_age = np.zeros((nodes, rings))
        for step in range(edges[at]):
            age = time[edges[at]] - (time[step] + time[step + 1]) / 2
            (node, later), (column, right) = locate(migration, age), locate_age(response.ages, age)
            gone = returned[:, column] + right * (returned[:, column + 1] - returned[:, column])
            for ring in range(rings):
                row, up = rows[step, ring], ups[step, ring]
                mass = formed[step, ring] * (1.0 - gone[row] - up * (gone[row + 1] - gone[row]))
                by_age[node, ring] += (1.0 - later) * mass
                by_age[node + 1, ring] += later * mass
        for node in range(nodes):
            add_moved(migration, migration.ages[node], by_age[node], out[at])
    return out


def share_in(track: DiskTrack, heights: Heights, region: Floats) -> Floats:
    """[step, ring of birth]: the share of its stars that is today within (least R, most R, least |z|, most |z|)."""
    inner, outer = track.edges[:-1].clip(*region[:2]), track.edges[1:].clip(*region[:2])
    ages, (inside,) = track.ages, np.nonzero(outer > inner)
    twice_h = 2.0 * heights.at(ages[:, None], (inner + outer)[inside] / 2)
    seen, shares = np.zeros((len(ages), len(inner))), np.zeros((len(ages), len(track.gas)))
    covered = (outer - inner)[inside] / (track.edges[1] - track.edges[0])
    seen[:, inside] = covered * (np.tanh(region[3] / twice_h) - np.tanh(region[2] / twice_h))
    origins(track.migration, ages, seen, shares)
    return shares
