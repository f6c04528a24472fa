"""What a yield file leaves open: its channels, metallicity and kind, which of its models to take, and what decays."""

import re

import numpy as np

from gce.arrays import Array
from gce.decay import NEUTRON
from gce.inputs.yield_files.listing import Listing
from gce.inputs.yield_isotopes import is_radioactive
from gce.stars.yields import MAX_STELLAR_MASS

MAX_METALLICITIES = 40
_HEAVIEST_AGB, _LIGHTEST_SUPERNOVA = 10.0, 8.0


def settle_channels(listing: Listing, expected: str | None) -> None:
    if (listing.channels != "").all():
        return
    mass = listing["mass"]
    if expected:
        listing.channels[:] = expected
    elif np.isnan(mass).all():
        total = np.nansum([np.abs(column) for column in listing.nuclides().values()], axis=0)
        listing.require(total < 3, "gives no initial mass, and ejects too much for a SN Ia")
        listing.channels[:] = "snia"
        listing.assume("models without an initial mass are SN Ia")
    else:
        listing.channels[:] = channels_by_mass(listing)
        listing.assume(f"by their masses, the models are {' and '.join(np.unique(listing.channels))}")


def spans_channels(listing: Listing) -> bool:
    return bool((listing["mass"] < _LIGHTEST_SUPERNOVA).any() and (listing["mass"] > _HEAVIEST_AGB).any())


def channels_by_mass(listing: Listing) -> Array:
    if spans_channels(listing):
        return np.where(listing["mass"] > _LIGHTEST_SUPERNOVA, "snii", "agb")
    return np.full(len(listing), "agb" if (listing["mass"] < _LIGHTEST_SUPERNOVA).any() else "snii")


def settle_parameters(listing: Listing, is_star: bool, z: float | None) -> None:
    if is_star:
        mass = listing["mass"]
        listing.require((mass > 0) & (mass <= 10 * MAX_STELLAR_MASS), "needs an initial mass in Msun")
    if "Z" not in listing.values:
        if z is None and is_star:
            raise listing.error("states no metallicity; add a column Z, or set yields_z (--yields-z)")
        listing.values["Z"] = np.full(len(listing), z or 0.0)
    listing.require(~np.isnan(listing["Z"]), "the value of 'Z' is missing")
    listing.require(
        (listing["Z"] >= 0) & (listing["Z"] <= 0.2), "Z is the mass fraction of metals, and must be between 0 and 0.2"
    )
    if (count := len(np.unique(listing["Z"]))) > MAX_METALLICITIES:
        raise listing.error(f"has {count} metallicities; the limit is {MAX_METALLICITIES}")


def require_yields(listing: Listing) -> None:
    columns = listing.nuclides()
    stable = [name for name in columns if not is_radioactive(name)]
    if not columns:
        raise listing.error("has no values under the names of elements or isotopes")
    if len(columns) > 5 and len(stable) < 2:
        raise listing.error("lists only radioactive isotopes; give the table of the stable ones")
    for name in stable:
        listing.require(~np.isnan(columns[name]), f"the value of {name!r} is missing")


def one_model_a_star(listing: Listing, is_star: bool, wanted: str | None) -> Listing:
    """In order of metallicity and mass. Labels in `wanted` choose among the models of one star, the first first."""
    mass = listing["mass"] if is_star else np.zeros(len(listing))
    stars: dict[tuple[float, float], list[int]] = {}
    for row in np.lexsort((mass, listing["Z"])):
        stars.setdefault((listing["Z"][row], mass[row]), []).append(int(row))
    names = [_key(name) for name in (wanted or "").split(",") if name.strip()]
    rank = [
        next((n for n, name in enumerate(names) if name in map(_key, (label, *label.split()))), len(names))
        for label in listing.labels
    ]
    kept, others = [], []
    for rows in stars.values():
        best, *tied = [row for row in rows if rank[row] == min(rank[other] for other in rows)]
        if tied := [row for row in tied if not _same(listing, best, row)]:
            raise _ambiguous(listing, is_star, best, tied[0], stars)
        kept.append(best)
        others += [best] * (rank[best] == len(names) > min(rank) and listing.labels[best] != "")
    if others and is_star:
        listing.assume(f"these have only another model than {wanted}: {listing.named(np.array(others))}")
    return listing.rows(np.array(kept))


def _same(listing: Listing, first: int, second: int) -> bool:
    both = np.array([column[[first, second]] for column in listing.values.values()])
    return np.array_equal(both[:, 0], both[:, 1], equal_nan=True)


def _key(label: str) -> str:
    """A speed may be written v0, 000 or v000."""
    return re.sub(r"^v?0*(?=\d+$)", "", re.sub(r"[\s_]", "", label.lower()))


def _ambiguous(
    listing: Listing, is_star: bool, first: int, second: int, stars: dict[tuple[float, float], list[int]]
) -> Exception:
    if listing.labels[first] == listing.labels[second]:
        name = "mass" if is_star else "Z"
        earlier = str(listing.places[first]).removeprefix(f"{listing.source}, ")
        return listing.error(f"{name} = {listing[name][first]:g} repeats {earlier}", second)
    labels = dict.fromkeys(str(listing.labels[row]) for rows in stars.values() if len(rows) > 1 for row in rows)
    star = f" for {listing.named(np.array([first]))}" if is_star else ""
    return listing.error(f"has several models{star}; set yields_model (--yields-model) to one of {', '.join(labels)}")


def settle_kinds(listing: Listing, declared: str | None) -> None:
    """Where nobody says, hydrogen and helium tell: net yields sum to nothing, and gross ones to the ejecta."""
    silent = listing.kinds == ""
    if declared or not silent.any():
        listing.kinds[silent] = declared
        return
    columns = listing.nuclides()
    if not ({"H", "H1"} & columns.keys() and {"He", "He4"} & columns.keys()):
        raise listing.error(
            "does not say whether it is gross or net; add a line '# kind: gross', or set yields_kind (--yields-kind)"
        )
    total, size = (np.nansum([how(column) for column in columns.values()], axis=0) for how in (np.positive, np.abs))
    is_net = (total <= 0.5 * size) | (columns.get("H", listing["H1"]) < 0)
    listing.kinds[silent] = np.where(is_net, "net", "gross")[silent]
    kinds = " in some models and ".join(np.unique(listing.kinds))
    listing.assume(f"by their sums, the {listing.channels[0]} yields are {kinds}" + " in others" * (" " in kinds))
    if len(empty := np.flatnonzero(size == 0)):
        listing.assume(f"these list only zeros, and eject their birth mixture: {listing.named(empty)}")


def settle_radioactive(listing: Listing, choice: str) -> None:
    """Some tables list 56Ni for the light curve, beside iron that includes it. Their iron is never less than it."""
    iron, nickel = listing.values.get("Fe56", listing["Fe"]), listing["Ni56"]
    if choice == "auto" and (iron >= 0.99 * nickel).all() and (nickel > 0.5 * np.maximum(iron, 0.01)).any():
        choice = "skip"
        listing.assume(
            "56Fe already holds the 56Ni, so the radioactive isotopes are skipped "
            "(yields_radioactive = decay adds them)"
        )
    for name in listing.nuclides() if choice == "skip" else ():
        if is_radioactive(name) and name != NEUTRON:
            del listing.values[name]
