"""The close-up solvers against the thesis's model wagon, its test A.4, and the canyon paper."""

import io

import numpy as np
from PIL import Image

from corridor.closeup import dust
from corridor.closeup.findings import THESIS, label, percent
from corridor.closeup.keys import PROTECTIONS, Wagon
from corridor.closeup.street import canyons
from corridor.closeup.street_pictures import street_pictures
from corridor.closeup.wagon_pictures import wagon_pictures
from corridor.closeup.wagon_shape import WagonShape
from solver.closeup.flow import at_height
from solver.closeup.mesh import fitted_edges_m
from solver.closeup.obstacles import place_obstacles
from solver.closeup.plume import release_shares, steady_plume
from solver.closeup.potential import potential_flow
from solver.grid import Grid
from tests.closeup.cases import reductions, round_body_error, section_trials, street, wagon_trials
from tests.doc_tables import ROOT, put_table

PAGE = "validation.md"
_NAMES = PROTECTIONS[1:]
_ALL = {"protection": "all"}
_ION_DISTANCES_CM = np.array([6, 9, 18])


def _row(title, trials, finer=None):
    coarse, fine = reductions(trials), reductions(finer) if finer else {}
    cells = [
        percent(coarse.get(name))
        + (f" ({100 * (fine[name] - coarse[name]):+.1f})" if name in fine else "")
        for name in _NAMES
    ]
    return title, *cells


def protections(wagons):
    published = [THESIS.get(name) for name in _NAMES]
    rows = [
        ("Dust removed", *map(label, _NAMES)),
        (
            "**Thesis, measured**",
            *(
                "{:.0f}–{:.0f}%".format(*100 * np.array(p.measured_reduction)) if p else "–"
                for p in published
            ),
        ),
        ("Thesis, computed", *(percent(p and p.computed_reduction) for p in published)),
        _row("**3-D, potential**", wagons, wagon_trials(_ALL, cell_m=0.1)),
        _row("3-D, in a train", wagon_trials(_ALL, in_train=True)),
        _row("3-D, boards on the sides only", wagon_trials(_ALL, sides_only=True)),
        _row("3-D, cross-wind of 5 m/s", wagon_trials(_ALL, cross_wind_m_s=5)),
    ]
    for view in ("along", "across"):
        for flow in ("potential", "separated"):
            pair = (section_trials(flow, cell_m, view=view, **_ALL) for cell_m in (0.1, 0.05))
            rows.append(_row(f"Section {view}, {flow}", *pair))
    air = {"viscosity_m2_s": 2 * section_trials()[0].setup.layout.viscosity_m2_s}
    rows.append(
        _row(
            "Section along, separated, twice the viscosity",
            section_trials("separated", air=air, view="along", **_ALL),
        )
    )
    put_table(PAGE, "wagon_reductions", rows)


def behind_the_model(wagons):
    """The thesis measured PM2.5 at the height of the rim, one wagon length behind the model."""

    def behind(trial):
        grid, keys = trial.flow.obstacles.grid, trial.setup.wagon.keys
        plane = at_height(grid, trial.plume.concentration, keys.height_m)
        return np.interp(1.5 * keys.length_m, grid.centres_m[0], plane.max(axis=1))

    ours = {trial.setup.protection: behind(trial) for trial in wagons}
    measured = {name: published.pm2_5_behind_model_ug_m3 for name, published in THESIS.items()}
    names = list(measured)[1:]
    rows = [
        (title, *(percent(1 - values[name] / values["none"]) for name in names))
        for title, values in (("Thesis, measured PM2.5", measured), ("3-D, potential", ours))
    ]
    put_table(
        PAGE,
        "wagon_behind",
        [("Fall in concentration behind the wagon", *map(label, names)), *rows],
    )


def ions_per_cm3(end, diffusivities_cm2_s):
    """Test A.4. At 1:100, the wagon's metres are the model's centimetres."""
    wagon = WagonShape(Wagon(heap_m=0), "none")
    source_cm = end * wagon.half_m[0]
    grid = Grid(
        fitted_edges_m((-400, 600), (-7, source_cm + 19), 0.4, wagon.walls_m(0)),
        fitted_edges_m((-400, 400), (-2, 2), 0.4, wagon.walls_m(1)),
        fitted_edges_m((0, 400), (3, 7), 0.4, [wagon.keys.height_m]),
    )
    obstacles = place_obstacles(grid, wagon.height_m)
    flow, rates = (
        potential_flow(obstacles, (50, 0)),
        1e7 * release_shares(obstacles, (source_cm, 0, 5), 0.4),
    )
    for diffusivity_cm2_s in diffusivities_cm2_s:
        plume = steady_plume(flow, diffusivity_cm2_s, 0, rates)
        line = at_height(grid, plume.concentration, 5).max(axis=1)
        yield np.interp(source_cm + _ION_DISTANCES_CM, grid.centres_m[0], line)


def ions():
    rows = [
        ("Thousand ions in a cm³", *(f"{distance_cm} cm" for distance_cm in _ION_DISTANCES_CM)),
        ("Thesis, measured", "13.9–14.5", "12.9–13.5", "11.7–12.6"),
        ("Thesis, computed", "14.3", "13.1", "11.3"),
    ]
    # The default mixing length shrunk with the model, and the same length at full size.
    diffusivities_cm2_s = 50 * dust.MIXING_LENGTH_M * np.array([1, 100])
    for end, word in ((1, "rear"), (-1, "front")):
        for diffusivity, values in zip(
            diffusivities_cm2_s, ions_per_cm3(end, diffusivities_cm2_s), strict=True
        ):
            title = f"Ours, source on the {word} wall, K = {diffusivity:g} cm²/s"
            rows.append((title, *(f"{value / 1e3:.3g}" for value in values)))
    put_table(PAGE, "wagon_ions", rows)


def canyon():
    paper = street("canyon")
    grid, no2 = paper.flow.obstacles.grid, paper.ug_m3["no2"][:, :, 0]
    x_m, _, z_m = grid.centres_m
    (lee, facing), behind = np.searchsorted(x_m, [45, 90]) - [0, 1], np.searchsorted(x_m, 110)
    shares = no2 / no2.max(axis=(1, 2), keepdims=True)
    places = {
        "Lee wall of the upwind building, at 4 m": (lee, 4),
        "Over the street, at the taller roof's height": ((lee + facing) // 2, 55),
        "Facing wall, at 50 m": (facing, 50),
        "Facing wall, at 4 m": (facing, 4),
        "Behind the taller building, at its roof's height": (behind, 55),
        "Behind it, at 4 m": (behind, 4),
    }
    rows = [
        (title, *(f"{np.interp(height_m, z_m, frame[column]):.0%}" for frame in shares))
        for title, (column, height_m) in places.items()
    ]
    header = ("NO2, as a share of the highest at the time", *(f"{t:g} s" for t in paper.times_s))
    put_table(PAGE, "canyon", [header, *rows])


def exact():
    rows = [
        (
            f"Potential flow round a {body}, 12 cells to the radius: largest error in speed, a cell or more away",
            f"{round_body_error(body):.1%}",
        )
        for body in ("cylinder", "sphere")
    ]
    (square,) = canyons(street("square_canyon"))
    ratio = square.lee_wall_ug_m3["nox"] / square.facing_wall_ug_m3["nox"]
    rows.append(("Canyon as wide as it is tall, wind from the left: the vortex", square.vortex))
    rows.append(("Its NOx at 1.7 m, lee wall over facing wall", f"{ratio:.2f}"))
    put_table(PAGE, "wagon_exact", [("Check", "Result"), *rows])


def draw():
    wagon = wagon_pictures(wagon_trials({"protection": "inner_wing"}, cross_wind_m_s=3))[-1]
    for name, picture in (("wagon", wagon), ("canyon", street_pictures([street("canyon")])[0])):
        small = Image.open(io.BytesIO(picture.png)).convert("RGB").quantize(128)
        small.save(ROOT / "maps" / f"{name}.png", optimize=True)


def write_tables():
    draw()
    exact()
    ions()
    canyon()
    wagons = wagon_trials(_ALL)
    behind_the_model(wagons)
    protections(wagons)
