import h5py
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from scipy.integrate import quad

import gce
from gce.cosmo import spectrum
from gce.cosmo.background import TICKS, Background, at
from gce.cosmo.perturbations import density_modes, perturbed_lattice
from gce.cosmo.units import GRAVITY
from gce.dynamics.gravity import Law, static_field
from gce.dynamics.mesh import Mesh
from gce.inputs.solar import load_solar
from gce.io.gadget.reading import read_snapshot
from gce.io.gadget.writing import write_snapshot
from gce.machine.teamwork import team_for
from validation import experiments
from validation.measures import density_transform, power_spectrum, shell_means

BACKGROUND = Background(0.7, 0.3)


def test_time_and_growth():
    assert BACKGROUND.time(np.log(0.25)) == pytest.approx(FlatLambdaCDM(70, 0.3).age(3).value, rel=1e-6)
    assert BACKGROUND.scale_at(BACKGROUND.time(np.log(0.25))) == pytest.approx(0.25)
    heath = 2.5 * 0.3 * quad(lambda a: (0.3 / a + 0.7 * a**2) ** -1.5, 0, 1)[0]
    assert BACKGROUND.growth(1.0) == pytest.approx(heath)
    assert BACKGROUND.growth_rate(1.0) == pytest.approx(0.3**0.55, rel=0.01)


def test_the_clock_of_a_matter_only_universe():
    # With H = H0 a^-1.5, τ = -2/(H0 √a) and ∫a dτ = 2 √a/H0.
    clock = Background(0.7, 1.0).clock(np.log(0.25), np.log(0.26))
    assert clock.span == pytest.approx(20 * (0.25**-0.5 - 0.26**-0.5))
    root = 1 / (0.25**-0.5 - clock.span / 40)
    assert (at(clock.scale, TICKS / 2), at(clock.gravity, TICKS / 2)) == pytest.approx((root**2, 20 * (root - 0.5)))


def test_eisenstein_hu_is_near_the_bbks_fit():
    k = np.geomspace(1e-3, 10, 30)
    q = k / (0.3 * 0.7)
    bbks = (
        np.log1p(2.34 * q) / (2.34 * q) * (1 + 3.89 * q + (16.1 * q) ** 2 + (5.46 * q) ** 3 + (6.71 * q) ** 4) ** -0.25
    )
    assert np.sqrt(spectrum.eisenstein_hu(0.7, 0.3, 0.0, 1.0)(k) / k) == pytest.approx(bbks, rel=0.09)


def test_white_noise_is_normalised_exactly():
    assert spectrum.normalised(np.ones_like, 1.0)(np.ones(1)) == pytest.approx(4 * np.pi / 3 * 8**3, rel=1e-3)


def test_a_tabulated_spectrum_comes_out_of_the_initial_conditions(write):
    table = write("pk.txt", "k P\n0.0001 5\n1000 5\n")
    initial = {"n": 16, "box_size": 200, "redshift": 99, "power_spectrum": table, "fixed_amplitudes": True}
    _, (snapshot,) = experiments.evolve(None, initial_conditions=initial, output={"redshifts": [99]})
    expected = 4 * np.pi / 3 * 8**3 * (BACKGROUND.growth(0.01) / BACKGROUND.growth(1)) ** 2
    assert power_spectrum(snapshot, np.array([0.5, 2.5, 5.5]), 64) == pytest.approx(expected, rel=0.01)
    assert snapshot.mass[: snapshot.baryons].sum() / snapshot.mass.sum() == pytest.approx(0.04 / 0.3)


def test_second_order_displacements_answer_to_the_real_force():
    # In a matter-only universe, Ψ1 ∝ a and Ψ2 ∝ a² need the force 4πGρ (Ψ1 + 10/3 Ψ2).
    matter, box = Background(0.7, 1.0), 1000.0
    modes = density_modes(32, box, lambda k: 0.0004 * (k < 10), 1, True)
    mesh, rest, ratios = Mesh(64, box, GRAVITY), perturbed_lattice(0 * modes, box, 1.0, matter, 0.0, False), []
    for sign in (1, -1):  # so that odd orders cancel
        first, second = (perturbed_lattice(sign * modes, box, 1.0, matter, 0.0, order) for order in (False, True))
        mesh.field(second.position, second.mass, force := np.zeros((32**3, 3)), np.zeros(32**3), team_for(32**3))
        force += static_field(
            second.position, second.mass, second.box, Law(GRAVITY, 15.0, mesh.cutoff, 1e-4)
        ).acceleration
        beyond_first = force / (4 * np.pi * GRAVITY * matter.mean_density) - (first.position - rest.position)
        correction = second.position - first.position
        ratios.append(np.sum(beyond_first * correction) / np.sum(correction**2))
    assert np.mean(ratios) == pytest.approx(10 / 3, rel=0.02)


def test_linear_growth():
    initial = {"n": 24, "box_size": 200, "gas": False}
    _, snapshots = experiments.evolve(
        None, cosmology={"sigma8": 0.02}, initial_conditions=initial, output={"redshifts": [20, 0]}
    )
    before, after = (
        shell_means(np.abs(density_transform(s.position, s.mass, 2e5, 48)) ** 2, np.array([0.5, 1.5]))
        for s in snapshots
    )
    assert np.sqrt(after / before) == pytest.approx(BACKGROUND.growth(1) / BACKGROUND.growth(1 / 21), rel=0.01)


@pytest.fixture
def initial_file(tmp_path):
    snapshot = perturbed_lattice(density_modes(6, 7000.0, np.ones_like, 1, False), 7000.0, 0.05, BACKGROUND, 0.1, False)
    snapshot.header = {"Omega0": 0.3, "HubbleParam": 0.7}
    write_snapshot(snapshot, tmp_path / "ic.hdf5")
    return tmp_path / "ic.hdf5"


def replace(group, name, values):
    del group[name]
    group[name] = values


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda f: f["PartType1"].pop("Velocities"), "PartType1/Velocities is missing"),
        (lambda f: replace(f["PartType0"], "Masses", np.ones(5)), "has the shape"),
        (lambda f: f["PartType1/Coordinates"].__setitem__((7, 1), np.nan), "in row 7"),
        (lambda f: f["PartType1/ParticleIDs"].__setitem__(0, 1), "id 1 twice"),
        (lambda f: f["PartType0/InternalEnergy"].__setitem__(0, -1), "InternalEnergy is -1"),
        (lambda f: f["Header"].attrs.update(BoxSize=7.0), "outside its box"),
        (lambda f: f["Header"].attrs.update(BoxSize=8000.0), "masses give omega_m"),
        (lambda f: f["Header"].attrs.update(Omega0=0.25), "cosmology.omega_m"),
        (lambda f: f["Header"].attrs.update(Redshift=3.0), "but Redshift"),
        (lambda f: f["Header"].attrs.update(NumPart_Total=[216, 999, 0, 0, 0, 0]), "its header says"),
        (lambda f: f["Header"].attrs.update(NumPart_Total=[2e9, 2e9, 0, 0, 0, 0]), "GB of memory"),
        (lambda f: f.pop("Header"), "not a GADGET file"),
    ],
)
def test_an_inconsistent_file_is_refused_with_the_cause(initial_file, damage, message):
    with h5py.File(initial_file, "r+") as file:
        damage(file)
    with pytest.raises(gce.InputError, match=message):
        gce.simulate(initial_conditions={"file": initial_file})
    assert not (initial_file.parent / "runs").exists()


def test_a_truncated_file_is_refused(initial_file):
    initial_file.write_bytes(initial_file.read_bytes()[:20_000])
    with pytest.raises(gce.InputError, match="truncated"):
        gce.simulate(initial_conditions={"file": initial_file})


def test_pieces_in_other_units_with_a_mass_table_read_the_same(initial_file):
    whole = read_snapshot(initial_file, load_solar("ag89"))
    for number, kind in enumerate((1, 0)):
        with h5py.File(initial_file) as source, h5py.File(f"ic.{number}.hdf5", "w") as piece:
            header = dict(source["Header"].attrs) | {
                "NumFilesPerSnapshot": 2,
                "BoxSize": 7.0,
                "UnitLength_in_cm": 3.085678e24,
            }
            header |= {
                "NumPart_ThisFile": 216 * (np.arange(6) == kind),
                "MassTable": [whole.mass[0], whole.mass[-1], 0, 0, 0, 0],
            }
            piece.create_group("Header").attrs.update(header)
            for name, scale in (("Coordinates", 1e-3), ("Velocities", 1), ("ParticleIDs", 1)):
                piece[f"PartType{kind}/{name}"] = source[f"PartType{kind}/{name}"][:] * scale
    joined = read_snapshot(initial_file.with_name("ic.0.hdf5"), load_solar("ag89"))
    for name in ("position", "velocity", "mass", "ids", "box"):
        assert getattr(joined, name) == pytest.approx(getattr(whole, name))
