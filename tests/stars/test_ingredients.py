import numpy as np
import pytest
from scipy.integrate import quad

from gce.inputs.solar import load_solar
from gce.inputs.stellar import load_lifetimes
from gce.species import FE, OXYGEN, H, metallicity
from gce.stars import delay_times, imf


def test_salpeter_counts_are_exact():
    norm = 0.35 / (0.1**-0.35 - 100**-0.35)
    assert imf.NAMED["salpeter"](0.1, 100).number(8, 100) == pytest.approx(
        norm * (8**-1.35 - 100**-1.35) / 1.35, rel=1e-9
    )


def test_chabrier_follows_the_published_form():
    def per_log(mass):
        return 0.158 * np.exp(-(np.log10(mass / 0.079) ** 2) / (2 * 0.69**2)) if mass < 1 else 0.0443 * mass**-1.3

    expected = quad(lambda m: per_log(m) / m, 3, 16)[0] / quad(per_log, 0.1, 100, points=[1])[0]
    assert imf.NAMED["chabrier"](0.1, 100).number(3, 16) == pytest.approx(expected, rel=0.01)


def test_a_broken_power_law_is_continuous_at_its_break():
    stars = imf.broken_power_law([1.0, 3.0], [2.0], 1.0, 4.0)
    # dN/dM = 1/M below 2 and 4/M³ above, of total mass 1 + 1.
    assert stars.number(1, 2) == pytest.approx(np.log(2) / 2)
    assert stars.number(2, 4) == pytest.approx(3 / 16)


def test_lifetimes_match_their_sources_and_invert():
    assert load_lifetimes("schaller").lifetime(np.array([1.0, 15.0]), 0.0) == pytest.approx(
        [1.1 * 9.962, 1.1 * 0.01158]
    )
    assert load_lifetimes("schaller-z").lifetime(np.array([1.0]), np.sqrt(0.001 * 0.02)) == pytest.approx(
        1.1 * np.sqrt(9.962 * 6.3)
    )
    portinari, masses = load_lifetimes("portinari"), np.geomspace(0.5, 150, 50)
    assert portinari.lifetime(np.array([1.0]), 0.02) == pytest.approx(10.3)
    assert portinari.turnoff(portinari.lifetime(masses, 0.006), 0.006) == pytest.approx(masses)


@pytest.mark.parametrize(
    ("exploded", "rate"),
    [
        (delay_times.power_law(1.1, 0.1), lambda t: t**-1.1),
        (delay_times.power_law(1.0, 0.1), lambda t: 1 / t),
        (delay_times.exponential(1.5, 0.1), lambda t: np.exp(-t / 1.5)),
        (delay_times.tabulated(np.array([0.1, 10.0]), np.array([0.1, 10.0])), lambda t: t),
    ],
)
def test_delay_times_integrate_their_rates(exploded, rate):
    before, early, late = exploded(np.array([0.05, 1.0, 10.0]))
    assert before == 0
    assert early / late == pytest.approx(quad(rate, 0.1, 1)[0] / quad(rate, 0.1, 10)[0])


@pytest.mark.parametrize(
    ("name", "carbon", "oxygen", "z"),
    [("ag89", 8.56, 8.93, 0.0189), ("gs98", 8.52, 8.83, 0.0169), ("asplund09", 8.43, 8.69, 0.0134)],
)
def test_solar_scales_give_the_published_abundances(name, carbon, oxygen, z):
    sun = load_solar(name)
    assert [sun.log_epsilon(sun.fractions, "C"), sun.log_epsilon(sun.fractions, "O")] == pytest.approx(
        [carbon, oxygen], abs=0.006
    )
    assert sun.z == pytest.approx(z, abs=1.1e-4)


def test_a_mixture_has_the_ratios_asked_for():
    sun = load_solar("ag89")
    mixture = sun.mixture(0.004, 0.3)
    assert (mixture.sum(), metallicity(mixture), sun.bracket(mixture, OXYGEN, FE)) == pytest.approx((1, 0.004, 0.3))
    assert sun.mixture(0.0)[H] == pytest.approx(0.76)
