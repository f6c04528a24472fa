import numpy as np
import pytest

import gce
from gce.inputs.mixtures import read_mixtures
from gce.inputs.solar import load_solar
from gce.inputs.surveys import survey
from gce.species import CA, SI


def outcome(**settings):
    return gce.closed_box(method="continuous", steps=50, **settings).results


def test_tables_equal_the_formulae_they_sample(write):
    salpeter = write("imf.csv", f"mass,dN_dlogM\n100,{100**-1.35}\n0.1,{0.1**-1.35}\n")
    assert outcome(imf=salpeter) == pytest.approx(outcome(imf="salpeter"), abs=1e-12, rel=1e-9)
    times = np.geomspace(150, 40_000, 2000)
    delays = write("dtd.txt", "\n".join(["time[Myr] rate", *(f"{t} {t**-1.1}" for t in times)]))
    assert outcome(dtd=delays)["Fe_H"] == pytest.approx(outcome(dtd="power-law")["Fe_H"], abs=1e-4)


def test_a_users_lifetimes_set_the_first_supernovae(write):
    stars = gce.Population(lifetimes=write("lives.csv", "mass,lifetime [Myr]\n1,10000\n100,100\n"))
    before, after = stars.evolve([0.09, 1.3])["n_snii"]
    assert before == 0 and after == pytest.approx(gce.Population().evolve([1.0])["n_snii"][0])


def test_a_users_solar_scale_shifts_the_brackets(write):
    path = write("sun.csv", "element,log_epsilon\nHe,10.93\nO,8.69\nFe,7.50\n")
    with pytest.warns(gce.GceWarning, match="follows asplund09"):
        oxygen = outcome(solar=path)["O_H"]
    assert oxygen == pytest.approx(outcome(solar="asplund09")["O_H"], abs=0.002)
    assert oxygen - outcome()["O_H"] == pytest.approx(0.24, abs=0.01)


def test_surveys_are_moved_to_one_scale():
    own, moved = (survey("ramirez13", load_solar(name))[0] for name in ("asplund09", "ag89"))
    assert (own["Fe_H"], own["O_Fe"]) == pytest.approx((-0.34 - 0.05, 0.16))
    assert moved["O_Fe"] - own["O_Fe"] == pytest.approx((8.69 - 7.50) - (8.93 - 7.51), abs=0.005)


def test_calcium_follows_silicon_when_it_is_missing(write):
    sun = load_solar("ag89")
    _, (mixture,) = read_mixtures(
        write("mix.csv", "name,H,He,C,N,O,Ne,Mg,Si,Fe\na,0.74,0.25,0,0,0.009,0,0,0.001,0\n"), sun
    )
    assert mixture[CA] / mixture[SI] == pytest.approx(sun.fractions[CA] / sun.fractions[SI])
    assert mixture.sum() == pytest.approx(1)


def test_users_names_stay_text(write, command):
    names = ["007", "1e5", "#1 in $a^{$", "_x, y", 'say "hi"', "=1+1", "α", "nan"]
    rows = ['"' + name.replace('"', '""') + '",0.76,0.24' for name in names]
    assert command("cooling", write("mix.csv", "\n".join(["name,H,He", *rows])), "--out", "run")[0] == 0
    assert gce.load("run").cooling["name"][::46].tolist() == names
