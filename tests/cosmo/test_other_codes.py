"""One physical box, written as each code writes it, must read the same."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM, LambdaCDM, w0waCDM

import gce
from gce.cosmo.snapshot import GAS, STAR
from gce.inputs.solar import load_solar
from gce.io.gadget.reading import read_snapshot
from gce.species import CA, FE, OXYGEN, SULFUR, metallicity
from validation import experiments

SUN = load_solar("ag89")
H, A, BIRTH, KPC, MASS = 0.7, 0.5, 0.25, 3.085678e21, 1.989e43
UNIVERSE = FlatLambdaCDM(70, 0.3)
NINE = {"Hydrogen": 0.7, "Helium": 0.28, "Carbon": 2e-3, "Nitrogen": 1e-3, "Oxygen": 0.012, "Neon": 2e-3}
NINE |= {"Magnesium": 1e-3, "Silicon": 1e-3, "Iron": 5e-4}
# Comoving kpc, Msun, peculiar km/s and physical km²/s², all free of h.
BOX, COUNTS, STAR_MASS, ENERGY = 1000 / H, {0: 20, 1: 512, 4: 200}, 1e7, 300.0
_random = np.random.default_rng(1)
POSITIONS = {kind: BOX / 2 + _random.normal(0, 1.5, (COUNTS[kind], 3)) for kind in (0, 4)}
POSITIONS[1] = experiments.lattice(8, 8, 8) * BOX / 8
SPEEDS = {kind: _random.normal(0, 50, (count, 3)) for kind, count in COUNTS.items()}
DARK_MASS = (0.3 * UNIVERSE.critical_density0.to_value("Msun/kpc3") * BOX**3 - 220 * STAR_MASS) / 512
COSMOLOGY = {"Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": H}


def gadget_units(length=KPC):
    return {"UnitLength_in_cm": length, "UnitMass_in_g": MASS, "UnitVelocity_in_cm_per_s": 1e5}


def common(file, kpc=H, msun=H / 1e10, speed=A**-0.5, names=("Velocities", "Masses", "InternalEnergy"), energy=1.0):
    counts = [COUNTS.get(kind, 0) for kind in range(6)]
    file.create_group("Header").attrs.update(
        NumPart_ThisFile=counts, NumPart_Total=counts, Time=A, Redshift=1 / A - 1, BoxSize=BOX * kpc
    )
    for kind, count in COUNTS.items():
        group = file.create_group(f"PartType{kind}")
        group["Coordinates"], group[names[0]] = POSITIONS[kind] * kpc, SPEEDS[kind] * speed
        group[names[1]] = np.full(count, (DARK_MASS if kind == 1 else STAR_MASS) * msun)
        group["ParticleIDs"] = np.arange(count, dtype=np.uint64) + 1000 * kind
    file[f"PartType0/{names[2]}"] = np.full(COUNTS[0], ENERGY * energy)


def baryons(file, name, value):
    for kind in (0, 4):
        file[f"PartType{kind}/{name}"] = np.tile(value, (COUNTS[kind], 1) if np.ndim(value) else COUNTS[kind])


def gadget2(file):
    common(file)
    file["Header"].attrs.update(COSMOLOGY)
    file["PartType4/StellarFormationTime"] = np.full(200, BIRTH)
    baryons(file, "Metallicity", 0.02)


def gadget4(file):
    """With h in the parameter Hubble, and so not in the units."""
    common(file, kpc=1e-3, msun=1e-10)
    parameters = COSMOLOGY | gadget_units(1e3 * KPC) | {"HubbleParam": 1.0, "Hubble": 70.0, "ComovingIntegrationOn": 1}
    file.create_group("Parameters").attrs.update(parameters)
    file["PartType4/StellarFormationTime"] = np.full(200, BIRTH)
    baryons(file, "Metallicity", 0.02)


def tng(file):
    common(file)
    file["Header"].attrs.update(COSMOLOGY | gadget_units())
    for name in ("NumPart_ThisFile", "NumPart_Total"):
        file["Header"].attrs[name] = [20, 512, 0, 7, 200, 0]
    file["PartType3/TracerID"] = file["PartType3/ParentID"] = np.arange(7)
    file["PartType4/GFM_StellarFormationTime"] = np.full(200, BIRTH)
    baryons(file, "GFM_Metallicity", 0.02)
    baryons(file, "GFM_Metals", [*NINE.values(), 5e-4])


def eagle(file):
    common(file, kpc=H / 1e3, names=("Velocity", "Mass", "InternalEnergy"))
    file["Header"].attrs.update(COSMOLOGY, ExpansionFactor=A, MassTable=[0, DARK_MASS * H / 1e10, 0, 0, 0, 0])
    del file["PartType1/Mass"]
    file.create_group("Units").attrs.update(gadget_units(1e3 * KPC))
    file["PartType0/Velocity"].attrs.update({"CGSConversionFactor": 1e5, "aexp-scale-exponent": 0.5})
    file["PartType4/StellarFormationTime"] = np.full(200, BIRTH)
    for name, value in {"Metallicity": 0.02, **{f"ElementAbundance/{key}": x for key, x in NINE.items()}}.items():
        baryons(file, name, value)


def gizmo(file):
    common(file)
    file["Header"].attrs.update(
        Omega_Matter=0.3, Omega_Lambda=0.7, HubbleParam=H, ComovingIntegrationOn=1, GIZMO_version=2022,
        UnitLength_In_CGS=KPC / H, UnitMass_In_CGS=MASS / H, UnitVelocity_In_CGS=1e5,
    )  # fmt: skip
    file["PartType0/ParticleIDs"][:2], file["PartType0/ParticleChildIDsNumber"] = 0, np.arange(20) == 1
    file["PartType4/StellarFormationTime"] = np.full(200, BIRTH)
    baryons(file, "Metallicity", [0.02, *list(NINE.values())[1:-1], 3e-4, 5e-5, 5e-4, 40.0])
    file["PartType0/StarFormationRate"] = np.repeat([0.0, 0.3], 10)


def swift(file):
    common(file, kpc=1e-3, msun=1e-10, speed=1.0, names=("Velocities", "Masses", "InternalEnergies"), energy=A**2)
    file["Header"].attrs.update({"Code": b"SWIFT", "Time": [0.00588], "Scale-factor": [A], "BoxSize": [BOX / 1e3] * 3})
    file.create_group("Cosmology").attrs.update({"Cosmological run": [1], "h": [H], "Omega_m": [0.3], "w_0": [-1.0]})
    units = {"length in cgs (U_L)": 1e3 * KPC, "mass in cgs (U_M)": 1.98841e43, "time in cgs (U_t)": KPC / 100}
    file.create_group("Units").attrs.update({f"Unit {name}": [size] for name, size in units.items()})
    file["PartType0/InternalEnergies"].attrs["a-scale exponent"] = [-2.0]
    file["PartType4/BirthScaleFactors"] = np.full(200, BIRTH)
    file["SubgridScheme/NamedColumns/ElementMassFractions"] = np.array(list(NINE)[::-1], "S32")
    baryons(file, "ElementMassFractions", list(NINE.values())[::-1])
    baryons(file, "MetalMassFractions", 0.02)
    file["PartType0/StarFormationRates"] = np.repeat([-0.4, 0.3 / 0.010227], 10)  # 1e10 Msun in 977.8 Gyr


def written(code, *changes, name="snap.hdf5"):
    with h5py.File(name, "w") as file:
        for step in (code, *changes):
            step(file)
    return Path(name).absolute()


def header(**values):
    return lambda file: file["Header"].attrs.update(values)


def dataset(name, values):
    def change(file):
        file.pop(name, None)
        if values is not None:
            file[name] = values

    return change


def with_notes(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gce.GceWarning)
        return function(*arguments, **options), " ".join(str(warning.message) for warning in caught)


def galaxy_in(path, **settings):
    result, notes = with_notes(gce.galaxies, path, **settings)
    (row,) = result.galaxies
    return row, notes


@pytest.mark.parametrize("code", [gadget2, gadget4, tng, eagle, gizmo, swift])
def test_each_code_gives_the_same_particles_and_galaxy(code):
    snapshot = read_snapshot(path := written(code), SUN)
    assert (snapshot.time, snapshot.header["HubbleParam"], *snapshot.box) == pytest.approx((A, H, 1000, 1000, 1000))
    for kind in COUNTS:
        rows = snapshot.kind == kind
        assert snapshot.position[rows] / H == pytest.approx(POSITIONS[kind])
        assert snapshot.velocity[rows] / A == pytest.approx(SPEEDS[kind])
        assert snapshot.mass[rows] * 1e10 / H == pytest.approx(DARK_MASS if kind == 1 else STAR_MASS)
    assert snapshot.energy[:20] == pytest.approx(ENERGY)
    assert snapshot.composition.sum(axis=1) == pytest.approx(1) and snapshot.composition.min() >= 0

    row, notes = galaxy_in(path)
    assert (row["stellar_mass"], row["gas_mass"], row["Z"]) == pytest.approx((2e9, 2e8, 0.02))
    assert row["median_birth_time"] == pytest.approx(UNIVERSE.age(3).value, rel=1e-4)
    if code in (gadget2, gadget4):
        assert np.isnan([row[name] for name in ("O_H", "Fe_H", "O_Fe", "alpha_Fe", "O_H_gradient")]).all()
        assert "only Z" in notes
    else:
        assert (row["O_Fe"], row["Fe_H"]) == pytest.approx((0.47, -0.37), abs=0.006)
        assert notes == "" if code is gizmo else "only O, Ne, Mg, Si of the α" in notes


@pytest.mark.parametrize("code", [gizmo, swift])
def test_star_formation_rates_are_read_in_each_codes_unit(code):
    row, notes = galaxy_in(written(code))
    assert (row["sfr"], row["log_OH_gas"]) == pytest.approx((3, 12 + np.log10(0.012 / 16 / (0.7 / 1.008))), rel=1e-3)
    assert "star formation rates" not in notes


def test_unlisted_metals_share_the_rest_of_z_as_in_the_sun():
    star = read_snapshot(written(eagle), SUN).composition[-1]
    assert (metallicity(star), star[OXYGEN], star[FE]) == pytest.approx((0.02, 0.012, 5e-4))
    assert star[SULFUR] / star[CA] == pytest.approx(SUN.fractions[SULFUR] / SUN.fractions[CA])


def test_swifts_metals_without_hydrogen_are_read_by_their_names():
    def gear(file):
        for kind in (0, 4):
            del file[f"PartType{kind}/ElementMassFractions"], file[f"PartType{kind}/MetalMassFractions"]
        file["SubgridScheme/NamedColumns/MetalMassFractions"] = np.array(["Fe", "Ba", "Metals"], "S10")
        baryons(file, "MetalMassFractions", [SUN.fractions[FE] / 10, 1e-8, SUN.z])

    row, notes = galaxy_in(written(swift, gear))
    assert row["Fe_H"] == pytest.approx(-1) and np.isnan(row["O_Fe"])
    assert "no O for" in notes and "no hydrogen" in notes


@pytest.mark.parametrize("code, name", [(gadget2, "StellarFormationTime"), (tng, "GFM_StellarFormationTime")])
def test_winds_are_not_stars(code, name):
    path = written(code, dataset(f"PartType4/{name}", np.where(np.arange(200) < 20, -0.3, 0.5)))
    row, notes = galaxy_in(path)
    assert (row["star_particles"], row["gas_particles"], row["early_share"]) == (180, 20, 0) and "20 wind" in notes
    assert np.sum(read_snapshot(path, SUN).kind == GAS) == 40


def test_stars_without_a_formation_time_have_no_age():
    row, notes = galaxy_in(written(swift, dataset("PartType4/BirthScaleFactors", np.repeat([-1, 0.5], [150, 50]))))
    assert (row["star_particles"], row["early_share"]) == (200, 0) and "150 of 200" in notes
    row, notes = galaxy_in(written(tng, dataset("PartType4/GFM_StellarFormationTime", None)))
    assert np.isnan([row["median_birth_time"], row["early_share"]]).all() and "no formation time" in notes


def test_gizmos_stars_may_be_older_than_a_run_without_expansion():
    static = header(ComovingIntegrationOn=0, Redshift=0.0), dataset("PartType4/StellarFormationTime", -np.ones(200))
    row, _ = galaxy_in(written(gizmo, *static))
    assert (row["stellar_mass"], row["median_birth_time"]) == pytest.approx((2e9, -0.9778 / H), rel=1e-3)


@pytest.mark.parametrize(
    "code, change, universe",
    [
        (gadget2, header(OmegaLambda=0.0), LambdaCDM(70, 0.3, 0.0)),
        (swift, lambda file: file["Cosmology"].attrs.update(w_0=-0.7), w0waCDM(70, 0.3, 0.7, -0.7)),
    ],
)
def test_other_universes_give_their_own_ages_and_start_no_run(code, change, universe):
    path = written(code, change)
    assert galaxy_in(path)[0]["median_birth_time"] == pytest.approx(universe.age(3).value, rel=1e-4)
    with pytest.raises(gce.InputError, match="in a flat universe"):
        gce.simulate(initial_conditions={"file": path})


def in_mpc(file):
    for kind in COUNTS:
        file[f"PartType{kind}/Coordinates"][:] /= 1e3
    file["Header"].attrs["BoxSize"] = 1.0


def test_units_are_taken_for_a_file_without_and_questioned_by_the_mean_density(command):
    usual, path = galaxy_in(written(gadget2))[0], written(gadget2, in_mpc)
    with pytest.raises(gce.InputError, match=r"omega_m = 3e\+08.*--length-unit"):
        gce.galaxies(path)
    assert command("galaxies", path, "--length-unit", "Mpc/h", "--out", "run")[0] == 0
    assert gce.load("run").galaxies["r50"][0] == pytest.approx(usual["r50"])
    assert sorted(path.name for path in Path("run").glob("*.png")) == ["pictures_1.png", "profiles_1.png", "sample.png"]
    assert "omega_m = 0.875" in galaxy_in(path, length_unit="Mpc")[1]
    assert "are its units wrong?" in with_notes(gce.galaxies, written(tng, in_mpc))[1]


def test_a_cut_out_is_linked_as_the_whole_box_is():
    def cut(file):
        for name in file["PartType1"]:
            dataset(f"PartType1/{name}", file[f"PartType1/{name}"][:8])(file)
        header(NumPart_ThisFile=[20, 8, 0, 7, 200, 0], NumPart_Total=[20, 8, 0, 7, 200, 0])(file)
        file["PartType4/Coordinates"][:100] += 10  # more than the whole box's linking length, less than 8 particles'

    result, notes = with_notes(gce.galaxies, written(tng, cut))
    assert list(result.galaxies["star_particles"]) == [100, 100] and "a part of the box" in notes


def test_a_trimmed_file_gives_what_it_can():
    names = [f"PartType{kind}/{name}" for kind in COUNTS for name in ("Velocities", "ParticleIDs")]
    row, notes = galaxy_in(path := written(tng, header(BoxSize=0.0), *(dataset(name, None) for name in names)))
    assert (row["star_particles"], row["shape"]) == (200, "unknown") and np.isnan(row["kappa_rot"])
    assert "no velocities" in notes and "no BoxSize" in notes
    with pytest.raises(gce.InputError, match="lacks ParticleIDs"):
        gce.galaxies(path, path)


def test_a_static_snapshot_of_the_first_release_keeps_its_h():
    def first_release(file):
        header(format_version=1, Code=b"gce 0.1.0", ComovingIntegrationOn=0, Redshift=0, Omega0=0, OmegaLambda=0)(file)
        file.create_group("Units").attrs.update(gadget_units())
        file["PartType4/Masses"].attrs.update({"CGSConversionFactor": MASS, "h-scale-exponent": -1.0})

    row, _ = galaxy_in(written(gadget2, first_release))
    assert (row["stellar_mass"], row["median_birth_time"]) == pytest.approx((2e9, BIRTH * 0.9778 / H), rel=1e-4)


def test_runs_of_two_codes_are_matched():
    paths = written(swift, name="swift.hdf5"), written(gizmo, name="gizmo.hdf5")
    assert list(with_notes(gce.galaxies, *paths)[0].galaxies["match"]) == [1, 1]


def test_disk_particles_are_stars_on_request():
    def as_disk(file):
        file.move("PartType4", "PartType2")
        header(NumPart_ThisFile=[20, 512, 200], NumPart_Total=[20, 512, 200], Redshift=0.0)(file)

    result, notes = with_notes(gce.galaxies, path := written(gadget2, as_disk))
    assert not len(result.galaxies) and "star_types" in notes and "no unit of length" in notes
    assert galaxy_in(path, star_types=[2])[0]["stellar_mass"] == pytest.approx(2e9)
    assert "fragments" in with_notes(gce.galaxies, path, star_types=[2], star_linking=0.004, min_stars=4)[1]


@pytest.mark.parametrize(
    "code, change, settings, message",
    [
        (tng, header(), {"length_unit": "Mpc/h"}, "length_unit: is 1000 kpc/h, but .* states 1"),
        (tng, header(), {"mass_unit": "kpc"}, "mass_unit: .* does not convert"),
        (tng, header(), {"length_unit": 0}, "above 0"),
        (tng, header(), {"h": 0.6}, "has HubbleParam = 0.7"),
        (tng, header(HubbleParam=70.0), {}, "HubbleParam = 70"),
        (tng, header(HubbleParam=0.0), {}, "h: is required"),
        (tng, header(Omega0=0.0), {}, "omega_m: is required"),
        (tng, header(NumPart_Total=[1e11] * 6), {}, "GB of memory"),
        (tng, header(NumFilesPerSnapshot=2), {}, "not named like"),
        (tng, dataset("PartType4/GFM_Metals", np.full((200, 12), 0.01)), {}, "does not say which elements"),
        (tng, dataset("PartType4/GFM_Metals", np.full((200, 10), 0.01)), {}, "not 1"),
        (tng, dataset("PartType4/GFM_Metallicity", np.full(200, 0.9)), {}, "not a mass fraction"),
        (tng, dataset("PartType4/GFM_StellarFormationTime", np.full(200, 3.0)), {}, "not a scale factor"),
        (gadget2, dataset("PartType4/Metallicity", np.full((200, 4), 0.01)), {}, "does not say which elements"),
        (eagle, lambda f: f["PartType0/Coordinates"].attrs.update(CGSConversionFactor=KPC), {}, "states a length unit"),
        (swift, header(Dimension=[2]), {}, "Dimension = 2"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(code, change, settings, message):
    with pytest.raises(gce.InputError, match=message):
        gce.galaxies(written(code, change), **settings)


@pytest.mark.parametrize("pattern", ["snap.{}.hdf5", "snap.hdf5.{}"])
def test_pieces_are_joined_under_either_name(pattern):
    for number, counts in enumerate(([20, 0, 0, 0, 200, 0], [0, 512, 0, 0, 0, 0])):
        path = written(eagle, header(NumFilesPerSnapshot=2, NumPart_ThisFile=counts), name=pattern.format(number))
    assert np.bincount(read_snapshot(path, SUN).kind).tolist() == [20, 512, 0, 0, 200]
    written(eagle, header(Time=0.4), name=pattern.format(0))
    with pytest.raises(gce.InputError, match=r"has Time = 0\.4, but"):
        read_snapshot(path, SUN)


def started_from(path, **settings):
    """The first snapshot of a run, and its warnings."""
    settings["initial_conditions"] = {"file": path, **settings.get("initial_conditions", {})}
    (_, (snapshot,)), notes = with_notes(experiments.evolve, None, **settings)
    return snapshot, notes


@pytest.mark.parametrize(
    "code, note",
    [(gadget2, "solar ratios are assumed"), (swift, "no S, Ca for its gas"), (gizmo, "1 split particles")],
)
def test_a_run_starts_from_other_codes_and_says_what_it_assumed(code, note):
    snapshot, notes = started_from(written(code), output={"redshifts": [1]})
    assert note in notes and len(set(snapshot.ids)) == 732
    assert snapshot.velocity[snapshot.kind == STAR] / A == pytest.approx(SPEEDS[4])
    assert snapshot.birth[20:] == pytest.approx(BIRTH) and metallicity(snapshot.composition) == pytest.approx(0.02)


def test_a_run_says_that_it_took_gas_for_primordial():
    changes = (dataset(f"PartType0/{name}", None) for name in ("Metallicity", "InternalEnergy"))
    snapshot, notes = started_from(written(gadget2, *changes), output={"redshifts": [1]})
    assert "primordial composition is assumed" in notes and "100 K is assumed" in notes
    assert not metallicity(snapshot.composition[:20]).any()


def test_an_expanding_box_does_not_start_a_static_run():
    with pytest.raises(gce.InputError, match=r"expansion: is false, but .* is of a run with it"):
        started_from(written(tng), expansion=False, output={"times": [1]})


@pytest.mark.parametrize(
    "group, units, given",
    [
        ("Header", {"UnitLength_In_CGS": KPC / 1e3, "UnitMass_In_CGS": MASS / 1e10, "UnitVelocity_In_CGS": 100}, {}),
        (
            "Units",
            {
                "Unit length in cgs (U_L)": KPC / 1e3,
                "Unit mass in cgs (U_M)": MASS / 1e10,
                "Unit time in cgs (U_t)": KPC / 1e5,
            },
            {},
        ),
        (
            "Header",
            {"UnitLength_in_cm": KPC / 2e3, "UnitMass_in_g": MASS / 2e10, "HubbleParam": 0.5},
            {"velocity_unit": "1 m/s"},
        ),
        ("Header", {}, {"length_unit": "1 pc", "mass_unit": "1 Msun", "velocity_unit": "1 m/s"}),
    ],
)
def test_a_ball_in_parsecs_keeps_its_mass_whatever_h_is(group, units, given):
    def ball(file):
        file.create_group("Header").attrs.update(NumPart_Total=[0, 200], MassTable=[0, 5e5])
        file.require_group(group).attrs.update(units)
        for name, values in (("Coordinates", POSITIONS[4]), ("Velocities", SPEEDS[4]), ("ParticleIDs", np.arange(200))):
            file[f"PartType1/{name}"] = values

    isolated = {"expansion": False, "boundaries": "open", "gravity": {"softening": 1e-4}, "output": {"times": [0]}}
    snapshot, notes = started_from(written(ball), initial_conditions=given, **isolated)
    assert (snapshot.header["HubbleParam"], notes) == (1, "")
    assert snapshot.mass.sum() * 1e10 == pytest.approx(1e8, rel=1e-3)
    assert snapshot.position * 1e3 == pytest.approx(POSITIONS[4], rel=1e-3)
    assert snapshot.velocity * 1e3 == pytest.approx(SPEEDS[4], rel=1e-3)
