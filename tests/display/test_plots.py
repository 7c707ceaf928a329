"""What is on the axes, against what the problem says."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import pygmo_zoh as pz
from pygmo_zoh.display.plots import KINDS
from tests.custom.problems import bicircular, cart
from tests.results import tours
from tests.results.cases import tables_of

AU = 149597870.7

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture(autouse=True)
def headless():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def guess(name, **options):
    udp = pz.load(name, **options)
    return pz.Solution(udp, udp.random_start(0))


def points_of(line):
    return np.transpose(line.get_data_3d() if hasattr(line, "get_data_3d") else line.get_data())


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return points_of(line)


def orbits(ax):
    return [points_of(line) for line in ax.lines if line.get_linestyle() == "--"]


def distance(point, points):
    return np.nanmin(np.linalg.norm(points - point, axis=1))


def sharpest_turn(points):
    steps = np.diff(points, axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    return np.degrees(np.arccos(np.nanmin((steps[1:] * steps[:-1]).sum(axis=1))))


def test_the_overview_has_units_and_the_result():
    solution = tours.flyby()
    figure = solution.plot()
    figure.canvas.draw()
    labels = {panel.get_ylabel() for ax in figure.axes for panel in (ax, *ax.child_axes)}
    assert {"y [AU]", "throttle", "switching function", "mass [kg]", "a [AU]", "e", "i [deg]"} <= labels
    assert f"final mass {solution.final_mass:.6g} kg" in figure.get_suptitle()


def test_a_mission_is_drawn_where_it_flies_on_the_callers_axes():
    solution, ax = tours.flyby(), pyplot.figure().add_subplot(projection="3d")
    assert solution.plot(ax=ax) is ax
    assert len(pyplot.get_fignums()) == 1
    nodes = solution.states[:, :3] / AU
    for index in np.flatnonzero(np.diff(solution.times) > 0):
        middle = solution.sample([solution.times[index : index + 2].mean()])
        own, other = ("thrust", "coast") if middle.throttle[0] > 1e-4 else ("coast", "thrust")
        assert distance(middle.position / AU, drawn(ax, own)) < 0.04 < distance(middle.position / AU, drawn(ax, other))
    for label, node, orbit in zip(("departure", "fly-by", "arrival"), nodes[[0, 6, -1]], orbits(ax), strict=True):
        assert drawn(ax, label)[0] == pytest.approx(node)
        assert distance(node, orbit) < 1e-9
    # The body's orbit, and not the spacecraft's.
    radii = np.linalg.norm(orbits(ax)[1], axis=1)
    assert (radii.min(), radii.max()) == pytest.approx((1.15 * 0.98, 1.15 * 1.02), rel=1e-5)
    assert {text.get_text().strip() for text in ax.texts} == {"First", "Second", "Third"}
    assert "mismatch" not in ax.get_legend_handles_labels()[1]


def test_a_stay_joins_the_legs():
    solution = tours.stay()
    assert drawn(solution.plot("xz"), "stay")[[0, -1]] == pytest.approx(solution.states[[6, 7]][:, [0, 2]] / AU)


def test_arrows_follow_the_thrust_and_histories_the_solution():
    udp = pz.load("tops/twobody/P0", nseg=2, cut=1.0)
    solution = pz.Solution(udp, [0.9, 0.1, 0.6, -0.8, 0, 0, 1, 0, 0, udp.get_bounds()[1][-1]])
    ax = solution.plot("xy")
    (arrows,) = ax.collections
    assert (ax.get_xlabel(), ax.get_aspect()) == ("x [AU]", 1.0)
    assert np.arctan2(arrows.V, arrows.U) == pytest.approx(np.arctan2(-0.8, 0.6))
    half = solution.times[-1] / 2
    steps = [0, 0.1, half, 0.1, half, 0, 2 * half, 0]
    assert drawn(solution.plot("throttle"), "throttle").ravel() == pytest.approx(steps)
    assert solution.plot("mass").lines[0].get_ydata()[[0, -1]] == pytest.approx(solution.mass[:2])


def test_elements_end_at_the_bodies_own():
    panels = tours.flyby().plot("elements").child_axes
    ends = np.array([panel.lines[0].get_ydata()[[0, -1]] for panel in panels])
    assert ends.ravel() == pytest.approx([1.0, 1.3, 0.02, 0.02, 2, 2])


def test_the_switching_function_is_drawn_over_the_throttle():
    solution = tours.flyby()
    twin = solution.plot("throttle").figure.axes[1]
    shown = np.concatenate([line.get_ydata() for line in twin.lines[:2]])
    assert shown == pytest.approx(np.delete(solution.optimality.switching, 6))


def test_a_sail_has_angles_and_no_mass():
    solution = guess("tops/ss/P4", nseg=4)
    cone, clock = solution.plot("controls").child_axes
    assert (cone.get_ylabel(), clock.get_ylabel()) == ("cone [deg]", "clock [deg]")
    assert cone.lines[0].get_ydata()[::2] == pytest.approx(np.degrees(solution.controls[:, 0]))
    with pytest.raises(pz.InputError, match=r"no 'mass' plot\. Choose from overview, .*controls"):
        solution.plot("mass")


@pytest.mark.parametrize(("name", "nseg"), [("tops/mee/P6", 80), ("tops/cr3bp/P4", 2)])
def test_many_revolutions_and_close_passes_are_smooth(name, nseg):
    udp = pz.load(name, nseg=nseg)
    ax = udp.plot(np.r_[1.0, np.zeros(4 * nseg), udp.get_bounds()[1][-1]], N=2)
    assert ax.get_xlabel() == "x [km]"
    assert max(map(sharpest_turn, [drawn(ax, "coast"), *(orbit[1:-1] for orbit in orbits(ax))])) < 5


def test_cr3bp_has_both_primaries_and_closed_end_orbits():
    solution = guess("halo-l2-l1", nseg=4)
    ax, tables = solution.plot("trajectory"), tables_of(solution.udp)
    mu, length = tables["dynamics"]["mu"], tables["units"]["length_km"]
    bodies = [points_of(line)[0, 0] for line in ax.lines if line.get_color() == "#444444"]
    assert bodies == pytest.approx([-mu * length, (1 - mu) * length])
    for orbit, end in zip(orbits(ax), solution.states[[0, -1], :3], strict=True):
        assert distance(end, orbit) < 1e-6
        assert np.linalg.norm(np.diff(orbit, axis=0), axis=1).max() < 0.1 * np.ptp(orbit[:, 1])


@pytest.mark.parametrize("cut", [0.0, 0.5, 1.0])
def test_an_unconverged_point_shows_its_mismatch(cut):
    solution = guess("tops/twobody/P0", nseg=4, cut=cut)
    ax = solution.udp.plot(solution.x)
    ahead, behind = drawn(ax, "mismatch")
    length = np.linalg.norm(solution.states[0, :3]) / AU
    assert ahead - behind == pytest.approx(solution.udp.fitness(solution.x)[1:4] * length)
    assert "NOT FEASIBLE" in ax.get_title()


@pytest.mark.parametrize("name", ["earth-mars", "tops/mee/P5", "halo-l2-l1"])
def test_a_point_that_cannot_be_flown_is_drawn_and_printed(name, capsys):
    udp = pz.load(name, nseg=4)
    x = udp.random_start(0)
    for bad in np.full_like(x, np.nan), np.full_like(x, 1e300), np.zeros_like(x):
        ax = udp.plot(bad)
        ax.figure.canvas.draw()
        udp.pretty(bad)
        assert "NOT FEASIBLE, the point cannot be flown" in ax.get_title()
        assert "cannot be flown" in capsys.readouterr().out
    assert "cannot be flown" in pz.Solution(udp, np.r_[-1.0, x[1:]]).plot().get_suptitle()


def test_pykeps_arguments():
    solution, ax = guess("earth-mars", nseg=4), pyplot.figure().add_subplot()
    assert solution.udp.plot(solution.x, ax, 5, True, False, orbit_color="pink", s=30, c="green") is ax
    assert np.array(ax.collections[0].get_offsets()) == pytest.approx(solution.states[:, :2] / AU)
    assert (ax.collections[0].get_sizes(), ax.lines[0].get_color()) == ([30], "pink")
    assert "mismatch" not in ax.get_legend_handles_labels()[1]
    assert len(solution.udp.plot(solution.x, mark_segments=False).collections) == 1


def test_pretty_prints_the_mismatch_and_the_controls(capsys):
    solution = tours.flyby()
    assert solution.udp.pretty(solution.x) is None
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "problem: feasible"
    assert "Leg 2: mismatch, forward minus backward" in lines
    last = [*solution.times[-2:], *solution.controls[-1]]
    assert [float(word) for word in lines[-1].split()] == pytest.approx(last, rel=1e-5)


def test_users_models_are_drawn_too():
    udp = pz.define(cart([0, 0], [1, 0], 2), name=r"$\nonsense$", nseg=2)
    x = [1, -1, udp.get_bounds()[1][-1]]
    figure = pz.Solution(udp, x).plot()
    figure.canvas.draw()
    states, controls = figure.axes
    assert controls.get_xlabel() == "time since departure"
    assert [panel.get_ylabel() for panel in (*states.child_axes, controls)] == ["s", "w", "u"]
    time, speed = points_of(udp.plot(x).child_axes[1].lines[0]).T
    assert speed == pytest.approx(1 - np.abs(time - 1), nan_ok=True)
    udp = pz.define(bicircular(), nseg=2)
    assert drawn(udp.plot(udp.random_start(0)), "departure")[0] == pytest.approx([1.0809931218, 0, -0.2023595327])


@pytest.mark.parametrize("kind", [kind for kind in KINDS[1:] if kind != "eclipses"])
def test_every_kind_draws_on_the_callers_axes(kind):
    ax = pyplot.figure().add_subplot()
    assert tours.stay().plot(kind, ax=ax) is ax
    assert all(panel.lines for panel in ax.child_axes or [ax])
    assert len(pyplot.get_fignums()) == 1


def test_bad_input_is_named():
    solution, solid = tours.flyby(), pyplot.figure().add_subplot(projection="3d")
    for attempt, message in (
        (lambda: solution.plot("throtle"), "Did you mean 'throttle'"),
        (lambda: solution.plot("overview", ax=solid), "makes its own figure"),
        (lambda: solution.plot("mass", ax=solid), "is flat"),
        (lambda: solution.plot("mass", ax=solid.figure), "one set of matplotlib axes"),
        (lambda: solution.udp.plot(solution.x[1:]), "x must be a vector"),
        (lambda: solution.udp.plot(solution.x, N=0), "N must be an integer"),
        (lambda: solution.udp.plot(solution.x, solid, nonsense=1), "scatter"),
    ):
        with pytest.raises(pz.InputError, match=message):
            attempt()
