"""From the numbers that a file lists for one channel to models whose ejecta and remnant add up to the star."""

from dataclasses import dataclass

import numpy as np

from gce.arrays import Array, Floats
from gce.inputs.solar import load_solar
from gce.inputs.yield_files.listing import Listing
from gce.inputs.yield_isotopes import (
    Amounts,
    in_own_species,
    metals_in,
    solar_share,
    sort_out,
    with_elements,
)
from gce.nuclides import SOLAR_SHARES, minor_isotopes, symbol_of
from gce.species import HE, METALS, OTHER, SPECIES, H
from gce.stars.yields import StellarModels

CLOSURE_TOLERANCE = 0.02  # of the initial mass
_ROUNDING = 1e-12
_HEAVIEST_WHITE_DWARF = 1.5
_REMEDY = "yields_unclosed (--yields-unclosed)"


@dataclass
class _Mixture:
    """As in `Amounts`, the `other` of `species` is only what `pieces` leave of it."""

    species: Floats
    pieces: dict[str, Floats]

    def whole(self) -> Floats:
        species = self.species.copy()
        species[:, OTHER] += metals_in(self.pieces, len(species))
        return species

    def times(self, factor: Floats) -> "_Mixture":
        return _Mixture(self.species * factor[:, None], {name: part * factor for name, part in self.pieces.items()})

    def add(self, other: "_Mixture") -> None:
        self.species += other.species
        self.pieces = {name: part + other.pieces[name] for name, part in self.pieces.items()}


def supernovae_ia(listing: Listing) -> StellarModels:
    listed = _listed(listing, complete=True)
    ejecta = _Mixture(np.nan_to_num(listed.species), listed.pieces)
    lowest = np.min([*ejecta.whole().T, *ejecta.pieces.values()], axis=0)
    listing.require(lowest >= 0, "SN Ia ejecta are gross, and cannot be negative")
    mass = ejecta.whole().sum(axis=1)
    listing.require((mass > 0) & (mass < 3), "a SN Ia must eject between 0 and 3 Msun")
    if mass.max() > _HEAVIEST_WHITE_DWARF:
        listing.assume(f"a SN Ia ejects {mass.max():.3g} Msun, which takes more than one white dwarf")
    return _models(listing, mass, _scaled_solar(listing["Z"], list(listed.pieces)), ejecta)


def stars(listing: Listing, unclosed: str) -> StellarModels:
    """A species without a column passes through. `unclosed` says what to do with models that do not add up."""
    listed, mass = _listed(listing), listing["mass"]
    net, missing = listing.kinds == "net", np.isnan(listed.species[0])
    given = _Mixture(np.nan_to_num(listed.species) + listed.strays, listed.pieces)
    birth, assumed, faults = _birth(listing, list(listed.pieces))
    passing = np.maximum(birth.species[:, missing], 0.0)
    ejected = mass - listing["remnant"]
    listing.require(~((ejected < 0) | (ejected > mass)), "the remnant must be between 0 and the initial mass")
    if np.isnan(ejected).any():
        need = "gives no remnant mass (a column 'remnant'), without which"
        listing.require(~(np.isnan(ejected) & net), f"{need} net yields do not tell what a star ejects")
        if missing[H] or missing[HE]:
            listing.require(~np.isnan(ejected), f"{need} a table must be gross and list H and He")
        total = given.whole().sum(axis=1) / (1.0 - passing.sum(axis=1))
        ejected = np.where(np.isnan(ejected), total, ejected)
    if assumed:
        _raise_births(birth, given, assumed, np.where(net, ejected, 0.0))
    _note_missing(listing, missing, birth)

    gross = birth.times(np.where(net, ejected, 0.0))
    gross.species[:, missing] = np.where(net[:, None], gross.species[:, missing], passing * ejected[:, None])
    gross.add(given)
    if missing[H]:
        gross.species[:, H] += ejected - gross.whole().sum(axis=1)
    faults = _cut_negative(listing, gross, ejected, net[:, None] | missing) | faults
    gap = (gross.whole().sum(axis=1) - np.minimum(ejected, mass)) / mass
    short = ~net & (gap < -CLOSURE_TOLERANCE)
    if unclosed == "wind" and short.any():
        listing.assume(f"the missing mass is a wind of birth composition in {listing.named(np.flatnonzero(short))}")
        wind = np.where(short, -gap * mass, 0.0)
        gross.add(birth.times(wind))
        gap[short] = 0.0
    for row in np.flatnonzero(np.abs(gap) > CLOSURE_TOLERANCE):
        cause = "the winds may be missing" if short[row] else f"is the table {listing.kinds[row]}?"
        problem = f"ejecta plus remnant are {mass[row] * (1 + gap[row]):.4g} Msun, but the star has {mass[row]:g}"
        faults.setdefault(int(row), f"{problem}; {cause}")
    if faults:
        return stars(_without(listing, faults, unclosed, bool(short[list(faults)].any())), unclosed)
    return _models(listing, mass, birth, _closed(listing, gross, np.minimum(ejected, mass), gap, net))


def unlisted_species(listing: Listing) -> list[str]:
    missing = np.isnan(_listed(listing, complete=listing.channels[0] == "snia").species[0, :OTHER])
    return [SPECIES[species] for species in np.flatnonzero(missing)]


def _listed(listing: Listing, *, complete: bool = False) -> Amounts:
    columns = listing.nuclides()
    return sort_out(columns, len(listing), in_own_species(columns), listing.error, complete=complete)


def _scaled_solar(z: Floats, names: list[str]) -> _Mixture:
    sun = load_solar("ag89")
    species = np.array([sun.mixture(value) for value in z])
    scales = {"H2": species[:, H] / sun.fractions[H], "He3": species[:, HE] / sun.fractions[HE]}
    pieces = {name: sun.minor[name] * scales.get(name, z / sun.z) for name in names}
    species[:, OTHER] -= metals_in(pieces, len(z))
    return _Mixture(species, pieces)


def _birth(listing: Listing, names: list[str]) -> tuple[_Mixture, list[str], dict[int, str]]:
    """With a piece for each of `names`; those of them that the file does not give; and what is wrong, by row."""
    z, rows, columns = listing["Z"], len(listing), listing.nuclides("birth_")
    own = in_own_species(columns) or in_own_species(listing.nuclides())
    given = sort_out(columns, rows, own, listing.error)
    solar = _scaled_solar(z, list(given.pieces))
    # A list that reaches Al, Ar and Ni leaves out nothing of any weight.
    complete = {"Al", "Ar", "Ni"} <= set(map(symbol_of, given.pieces))
    solar.species[:, OTHER] = 0.0 if complete else np.maximum(solar.species[:, OTHER], 0.0)
    species = np.where(np.isnan(given.species), solar.species, given.species) + given.strays
    listed = {name: np.where(np.isnan(part), solar.pieces[name], part) for name, part in given.pieces.items()}
    known, pieces = with_elements(listed), {}
    for name in names:
        if name in known:
            pieces[name] = known[name]
        elif (element := symbol_of(name)) in listed:
            pieces[name] = listed[element] * SOLAR_SHARES[name] / solar_share(minor_isotopes(element))
    assumed = [name for name in names if name not in pieces]
    pieces |= _scaled_solar(z, assumed).pieces
    birth = _Mixture(species, {name: pieces[name] for name in names})
    species[:, OTHER] += metals_in(listed, rows) - metals_in(birth.pieces, rows)
    lacking = np.isnan(given.species)
    if assumed or lacking[:, :OTHER].any() or (lacking[:, OTHER].any() and not complete):
        listing.assume("birth compositions that are not given are Anders & Grevesse 1989, scaled to Z")

    whole = birth.whole()
    total = whole.sum(axis=1)
    lowest = np.min([*whole.T, *birth.pieces.values()], axis=0)
    listing.require((lowest >= 0) & (whole[:, H] > 0), "birth fractions cannot be negative, nor H zero")
    faults = {}
    for row, metals in enumerate(whole[:, METALS].sum(axis=1)):
        if abs(total[row] - 1.0) > CLOSURE_TOLERANCE:
            faults[row] = f"the birth fractions must sum to 1, not {total[row]:.4g}"
        elif abs(metals - z[row]) > 0.2 * z[row] + 1e-9:
            faults[row] = f"the birth fractions of the metals must sum to Z = {z[row]:g}, not {metals:.4g}"
    return birth.times(1.0 / np.where(np.abs(total - 1.0) > _ROUNDING, total, 1.0)), assumed, faults


def _raise_births(birth: _Mixture, net: _Mixture, assumed: list[str], ejected: Floats) -> None:
    """A star had at least what it destroys, so a net yield stays as published. The species do not change."""
    before = metals_in(birth.pieces, len(ejected))
    for name in assumed:
        destroyed = np.divide(-net.pieces[name], ejected, out=np.zeros(len(ejected)), where=ejected > 0)
        birth.pieces[name] = np.maximum(birth.pieces[name], destroyed)
    after, rest = metals_in(birth.pieces, len(ejected)), birth.species[:, OTHER]
    rest[:] = np.where(after > before, rest + before - after, rest)


def _note_missing(listing: Listing, missing: Array, birth: _Mixture) -> None:
    names = [SPECIES[species] for species in np.flatnonzero(missing[:OTHER])]
    if missing[OTHER] and (birth.species[:, OTHER] > 0.01 * birth.whole()[:, OTHER]).any():
        names.append("other metals" if birth.pieces else "other")
    if names:
        closing = ", and H closes the sum" * bool(missing[H])
        listing.assume(f"{', '.join(names)}: no column, so ejected as at birth{closing}")


def _cut_negative(listing: Listing, gross: _Mixture, ejected: Floats, from_birth: Array) -> dict[int, str]:
    """Set negative ejecta to zero, and return what is wrong with each model that has more than a trace."""
    # Net yields that destroy a species entirely overshoot a birth composition that is only assumed.
    slack = np.where(from_birth, 1e-3, _ROUNDING) * ejected[:, None]
    columns = [*zip(SPECIES, gross.whole().T, slack.T, strict=True)]
    columns += [(name, part, slack[:, OTHER]) for name, part in gross.pieces.items()]
    faults: dict[int, str] = {}
    for name, column, allowed in columns:
        for row in np.flatnonzero(column < -allowed):
            problem = f"the star would eject a negative mass of {name}; are these really {listing.kinds[row]} yields?"
            faults.setdefault(int(row), problem)
    if not faults and min(column.min() for _, column, _ in columns) < -_ROUNDING:
        listing.assume("net yields that destroy slightly more than was there at birth are cut to zero ejecta")
    gross.pieces = {name: np.maximum(part, 0.0) for name, part in gross.pieces.items()}
    gross.species[:, :OTHER] = np.maximum(gross.species[:, :OTHER], 0.0)
    gross.species[:, OTHER] = np.maximum(gross.species[:, OTHER], -metals_in(gross.pieces, len(ejected)))
    return faults


def _without(listing: Listing, faults: dict[int, str], unclosed: str, short: bool) -> Listing:
    rows = np.array(sorted(faults))
    if unclosed != "refuse" and len(rows) < len(listing):
        listing.assume(f"left out, since they do not close: {listing.named(rows, len(rows))}")
        return listing.rows(np.setdiff1d(np.arange(len(listing)), rows))
    remedies = ["skip, to leave them out"] * (len(rows) < len(listing))
    remedies += ["wind, to first add what mass is missing as a wind of birth composition"] * short
    problem = faults[rows[0]] + "." * (not faults[rows[0]].endswith("?"))
    problem += f" Models that do not close: {listing.named(rows)}"
    raise listing.error(problem + (f". Set {_REMEDY} to {', or '.join(remedies)}" if remedies else ""), rows[0])


def _closed(listing: Listing, gross: _Mixture, ejected: Floats, gap: Floats, net: Array) -> _Mixture:
    """Hydrogen takes up the gap of a net table, since scaling would change small differences by large factors."""
    is_open, excess = np.abs(gap) > _ROUNDING, gap * listing["mass"]
    by_hydrogen = is_open & net & (gross.species[:, H] > excess)
    gross.species[by_hydrogen, H] -= excess[by_hydrogen]
    total = gross.whole().sum(axis=1)
    scaled = is_open & ~by_hydrogen & (total > 0)
    for rows, how in ((by_hydrogen, "H is adjusted"), (scaled, "ejecta are scaled")):
        if (worst := np.abs(gap[rows]).max(initial=0.0)) > 1e-9:
            listing.assume(f"{how} to close with the remnant, by up to {100 * worst:.2g}% of the mass")
    return gross.times(np.divide(ejected, total, out=np.ones(len(total)), where=scaled))


def _models(listing: Listing, mass: Floats, birth: _Mixture, gross: _Mixture) -> StellarModels:
    marked = sort_out(listing.nuclides("primary_"), len(listing), in_own_species(listing.nuclides()), listing.error)
    ejecta, explodes = gross.whole(), listing.values.get("explodes")
    if explodes is not None:
        listing.require((explodes >= 0) & (explodes <= 1), "explodes must be 1 or 0")
    primary = np.clip(np.nan_to_num(marked.species), 0.0, ejecta)
    minor = with_elements(birth.pieces), with_elements(gross.pieces)
    return StellarModels(mass, listing["Z"], birth.whole(), ejecta, primary, *minor, explodes)
