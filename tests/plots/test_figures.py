"""Figures by name, in a user's axes, overlaid, and drawn again from run folders."""

import io
import zipfile
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import gce
from gce.plots.style import solar_mass_label, styled


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def box():
    return gce.closed_box(n=400, steps=300, sampling="stratified")


def galaxy(**settings):
    return gce.one_zone(method="continuous", steps=200, **settings)


def line(axes, label):
    return next(one for one in axes.lines if one.get_label().startswith(label)).get_xydata().T


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def moments(x, density):
    mean = np.average(x, weights=density)
    return mean, np.average((x - mean) ** 2, weights=density)


def test_one_kernel_smooths_particles_and_continuum(box):
    """Convolution adds the kernel's variance to a distribution's."""
    axes, stars = box.plot("mdf").axes[0], np.maximum(box.stars["O_H"], -3)
    kernel = (1.06 * stars.std() * len(stars) ** -0.2) ** 2
    assert moments(*line(axes, "Particles"))[1] == pytest.approx(stars.var() + kernel, abs=0.03 * kernel)
    unsmoothed = moments(box.mdf["abundance"], box.mdf["reference_O"])[1]
    assert moments(*line(axes, "Continuum"))[1] == pytest.approx(unsmoothed + kernel, rel=1e-6)


def test_marks_lie_where_the_gas_was_at_their_times(box):
    marks = {float(text.get_text().removesuffix(" Gyr")): text.xy for text in box.plot("o_fe").axes[0].texts}
    assert {1, 13.8} <= set(marks)
    gas = box.reference[1:]
    for time, point in marks.items():
        assert point == pytest.approx([np.interp(time, gas["time"], gas[name]) for name in ("Fe_H", "O_Fe")])


def test_moved_stars_are_said_to_be():
    figure = galaxy().plot("abundances")
    assert "moved" in figure.legends[0].get_title().get_text()
    # Asplund et al. (2009) have O 8.69 and Fe 7.50; the default scale has 8.93 and 7.51.
    assert line(figure.axes[0], "Their Sun").ravel() == pytest.approx([-0.01, -0.23], abs=0.01)
    assert "moved" not in galaxy(solar="asplund09").plot("abundances").legends[0].get_title().get_text()


def test_masses_are_in_scientific_notation():
    assert solar_mass_label(1.99e11).startswith("1.99×10$^{11}$")
    assert solar_mass_label(9.999e8).startswith("1.00×10$^{9}$")


def test_a_figure_keeps_its_style_when_it_is_saved_later(box):
    def saved(figure, **options):
        figure.savefig(stream := io.BytesIO(), **options)
        return stream.getvalue()

    before = dict(matplotlib.rcParams.copy())
    assert list(box.plot()) == ["mdf", "o_fe", "history"]
    with styled():
        expected = saved(box.plot("o_fe"), format="raw")
    assert saved(box.plot("o_fe"), format="raw") == expected
    assert b"/Type3" not in saved(box.plot("o_fe"), format="pdf")
    assert dict(matplotlib.rcParams.copy()) | {"backend": ""} == before | {"backend": ""}


def test_panels_go_into_a_users_axes_with_the_labels_and_limits_that_they_share():
    run, figure = galaxy(), Figure(figsize=(4, 2))
    left, right = figure.subplots(1, 2)
    assert run.plot("abundances", ax=[None, left]) is figure
    assert not pyplot.get_fignums() and not right.lines and tuple(figure.get_size_inches()) == (4, 2)
    whole = run.plot("abundances").axes[1]
    assert (left.get_xlabel(), left.get_ylabel()) == ("[Fe/H]", "[Mg/Fe]")
    assert (left.get_xlim(), left.get_ylim()) == (whole.get_xlim(), whole.get_ylim())
    np.testing.assert_allclose(line(left, "Gas")[1], run.ratio("Mg/Fe"), 1e-12)


def test_an_overlay_puts_runs_on_one_solar_scale():
    """Primordial inflow and these yields owe nothing to the Sun, so the two runs are one galaxy."""
    isotopes = {"snii": {"O16": 0.015, "Fe56": 0.0012}, "snia": {"Fe56": 0.0017}}
    first, second = (galaxy(yields="constant", constant_yields=isotopes, solar=name) for name in ("ag89", "asplund09"))
    assert abs(first.results["O_H"] - second.results["O_H"]) > 0.2
    figure = first.plot("history", overlay=second)
    assert legend_of(figure) == ["solar = ag89", "solar = asplund09"]
    for axes in figure.axes:
        np.testing.assert_allclose(axes.lines[0].get_ydata()[1:], axes.lines[1].get_ydata()[1:], 1e-9, 1e-9)


@pytest.mark.filterwarnings("ignore:gavilan has no minor isotopes")
def test_every_overlay_draws_and_labels_stay_text():
    rings = gce.multizone(method="continuous", steps=100, rings={"count": 3}, elements="N")
    burst = gce.ssp(n=50, steps=100)
    for run, other, names in (
        (rings, rings, ["o_fe", "elements", "profiles", "solar_cylinder"]),
        (rings, galaxy(), ["o_fe"]),
        (burst, burst, ["burst"]),
    ):
        assert list(figures := run.plot(overlay=[other], labels=["$^$", "_b"])) == names
        assert legend_of(figures[names[0]]) == [r"\$^\$", "\u200b_b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "mfd"}, "did you mean 'mdf'"),
        ({"name": "observed"}, "nothing to draw"),
        ({"ax": Figure().subplots()}, "needs the name"),
        ({"name": "mdf", "ax": Figure().subplots(3)}, "has only 2"),
        ({"name": "mdf", "ax": "left"}, "must be matplotlib axes"),
        ({"labels": ["one", "two"]}, "one for each run"),
    ],
)
def test_bad_requests(box, arguments, message):
    with pytest.raises(gce.InputError, match=message):
        box.plot(**arguments)
    assert not pyplot.get_fignums()


def test_the_command_draws_runs_of_the_first_release(command, box):
    with zipfile.ZipFile(Path(__file__).parents[1] / "io" / "format_1.zip") as archive:
        archive.extractall()
    box.save("new", plot=False)
    for folders, name in (
        ("cosmo", "phases"),
        ("sweep", "relations"),
        ("closed-box", "mdf"),
        ("closed-box new", "mdf"),
    ):
        assert command("plot", *folders.split(), "--figure", name)[0] == 0
        assert [path.name for path in max(Path("runs").iterdir()).iterdir()] == [f"{name}.png"]
    assert "no figure overlays" in command("plot", "cosmo", "new")[2]
    assert "no summary.json" in command("plot", "runs")[2]


def test_the_command_overwrites_only_when_asked_and_only_figures(command, write, box):
    folder, mine = box.save("run", plot=False), write("run/o_fe.png", "mine")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert command("plot", "run", "--out", "run")[0] == 2 and mine.read_text() == "mine"
    assert command("plot", "run", "--out", "run", "--figure", "o_fe", "--force")[0] == 0
    assert [path.name for path in folder.iterdir() if path.read_bytes() != before[path]] == ["o_fe.png"]
    write("run/mdf.ecsv", (folder / "stars.ecsv").read_text())
    status, _, error = command("plot", "run")
    assert status == 2 and "cannot be drawn" in error and not Path("runs").exists()
