"""A street in section: traffic fumes among buildings, through time."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from corridor.closeup.dust import BREATHING_HEIGHT_M
from corridor.closeup.keys import AirKeys, SectionKeys, part
from corridor.closeup.layout import SectionLayout, lay_out, note_cut_wake, surface_m, wind_m_s
from corridor.pollution import substances
from corridor.support.messages import InputError, Notices, Progress, no_progress
from solver.air import Budget
from solver.chemistry import PHOTOLYSIS_PER_S
from solver.closeup.flow import Flow, at_height
from solver.closeup.fumes import Sunlit, follow_fumes, ozone_ug_m3
from solver.closeup.plume import release_shares
from solver.grid import Field, Floats

# Biliaiev et al. (2016).
DIFFUSIVITY_M2_S = 2.0
TIMES_S = (60.0, 80.0, 180.0)

ASSUMED_O3_UG_M3 = 60.0
MOST_CELL_STEPS = 5e9
_UG_S_M_PER_G_S_KM = 1e3
_PARTICLES = {"pm10", "pm2_5", "diesel_pm"}
_STILL_RISING = 1.05
# A vortex slower than this share of the wind is still air.
_FAINTEST_VORTEX = 1e-3


@dataclass(frozen=True)
class Street:
    layout: SectionLayout
    flow_kind: str
    flow: Flow
    times_s: list[float]
    ug_m3: dict[str, Field]  # By pollutant, indexed (time, x, y, z).
    budget_ug: Budget

    def at_height_ug_m3(self, pollutant: str, height_m: float, time: int = -1) -> Floats:
        """Return the values along the section, with NaN inside buildings."""
        obstacles = self.flow.obstacles
        values = at_height(obstacles.grid, self.ug_m3[pollutant][time], height_m)
        return np.where(obstacles.surface_m < height_m, values, np.nan)[:, 0]


@dataclass(frozen=True)
class Canyon:
    x_m: tuple[float, float]
    vortex: str  # The lowest one: "clockwise", "anticlockwise" or "none".
    lee_wall_ug_m3: dict[str, float]  # By pollutant, at breathing height.
    facing_wall_ug_m3: dict[str, float]


def _rates_ug_s(layout: SectionLayout) -> dict[str, Floats]:
    """Return what each cell (x, y, z) gains of each pollutant, NOx first."""
    section = layout.section
    rates: dict[str, Floats] = {}
    nox_first = sorted(enumerate(section.sources), key=lambda entry: entry[1].pollutant != "nox")
    for number, source in nox_first:
        name = part("sources", number, source.name)
        roof_m = float(surface_m(section, None, np.array(source.x_m)))
        if source.height_m < roof_m:
            raise InputError(
                f"{name} is inside a building. Move its x_m into a street, or raise its height_m "
                f"above {roof_m:g}."
            )
        shares = release_shares(layout.obstacles, (source.x_m, 0, source.height_m), source.spread_m)
        if not shares.any():
            raise InputError(
                f"{name} is shut in by boards or walls, so no air reaches it. Leave an opening "
                "wider than a cell, or lower cell_m."
            )
        gain_ug_s = shares * source.rate_g_s_km * _UG_S_M_PER_G_S_KM
        rates[source.pollutant] = rates.get(source.pollutant, 0) + gain_ug_s
    return rates


def _check_work(layout: SectionLayout, diffusivity_m2_s: float, duration_s: float) -> None:
    """Refuse too long a run, by our own estimate of the steps that wind and mixing need."""
    grid = layout.obstacles.grid
    # Air squeezed over a roof moves at about twice the speed of the wind aloft.
    fastest_m_s = 2 * float(wind_m_s(layout.section, grid.z_edges_m[-1:])[0])
    steps_per_s = fastest_m_s / layout.cell_m + 2 * diffusivity_m2_s / layout.cell_m**2
    longest_s = MOST_CELL_STEPS / (grid.cells * steps_per_s)
    if duration_s > longest_s:
        raise InputError(
            f"times_s reaches {duration_s:g}, and the limit with cells of {layout.cell_m:g} m is "
            f"{longest_s:.0f} s. Shorten it, or raise cell_m."
        )


def _with_finer_particles(pollutant: str, by_source: dict[str, Field]) -> Field:
    """Return a size of particles from all sources, nested as in a corridor run."""
    parts = substances.parts_of(pollutant)
    shares = {
        name: sum(substances.split(name).get(part, 0) for part in parts) for name in by_source
    }
    return np.asarray(np.sum([share * by_source[name] for name, share in shares.items()], axis=0))


def _sunlit(air: AirKeys, notices: Notices) -> Sunlit:
    o3_ug_m3 = air.o3_ug_m3
    if o3_ug_m3 is None:
        o3_ug_m3 = ASSUMED_O3_UG_M3
        notices.add(
            "ozone-assumed",
            f"Background ozone is taken to be {ASSUMED_O3_UG_M3:g} µg/m³, and NO2 depends on "
            "it. Give your own as [air] o3_ug_m3.",
        )
    return Sunlit(o3_ug_m3, PHOTOLYSIS_PER_S if air.daylight else 0.0)


def run_street(
    section: SectionKeys, flow_kinds: list[str], notices: Notices, progress: Progress = no_progress
) -> list[Street]:
    """Follow the fumes from clean air, with the NO2 chemistry of Biliaiev et al. (2016)."""
    layout = lay_out(section, None, notices)
    rates_ug_s = _rates_ug_s(layout)
    times_s = sorted(set(section.times_s or TIMES_S))
    diffusivity_m2_s = section.air.diffusivity_m2_s or DIFFUSIVITY_M2_S
    _check_work(layout, diffusivity_m2_s, times_s[-1])
    sunlit = _sunlit(section.air, notices) if "nox" in rates_ug_s else None
    if _PARTICLES & set(rates_ug_s):
        notices.add("particles-weightless", "Particles are carried as a gas: none settle.")
    streets = []
    for kind in flow_kinds:
        report = partial(progress, f"Following the fumes in {kind} flow")
        report(0.0)
        flow = layout.flow(kind)
        note_cut_wake(flow, notices)
        rates = np.array(list(rates_ug_s.values()))
        fumes = follow_fumes(flow.air(diffusivity_m2_s), rates, times_s, sunlit, report)
        fields = {name: fumes.ug_m3[:, gas] for gas, name in enumerate(rates_ug_s)}
        fields |= {name: _with_finer_particles(name, fields) for name in _PARTICLES & set(fields)}
        if sunlit:
            no2 = fumes.ug_m3[:, -1]
            ozone = ozone_ug_m3(fields["nox"], no2, sunlit.o3_ug_m3)
            fields = {"no2": no2, **fields, "o3": ozone}
        street = Street(
            layout=layout,
            flow_kind=kind,
            flow=flow,
            times_s=times_s,
            ug_m3=fields,
            budget_ug=fumes.budget_ug,
        )
        _note_filling(street, next(iter(rates_ug_s)), notices)
        streets.append(street)
    return streets


def _note_filling(street: Street, pollutant: str, notices: Notices) -> None:
    highest = [
        np.nanmax(street.at_height_ug_m3(pollutant, BREATHING_HEIGHT_M, time))
        for time in range(len(street.times_s))
    ]
    if len(highest) == 1 or highest[-1] > _STILL_RISING * highest[-2]:
        notices.add(
            "still-filling",
            f"The air starts clean, and may still be filling at {street.times_s[-1]:g} s. "
            "Add later times_s to see the lasting level.",
        )


def _vortex(street: Street, first: int, stop: int) -> str:
    """Name the lowest vortex in the gap of the columns from `first` up to `stop`.

    The test, on the stream function in the lower half of the gap, is our own.
    """
    obstacles = street.flow.obstacles
    stream_m2_s = street.flow.stream_m2_s
    assert stream_m2_s is not None
    roofs_m = obstacles.surface_m[:, 0]
    depth_m = min(roofs_m[first - 1], roofs_m[stop])
    lower_half_m2_s = stream_m2_s[first : stop + 1, obstacles.grid.z_edges_m <= depth_m / 2]
    strongest_m2_s = float(lower_half_m2_s.flat[np.abs(lower_half_m2_s).argmax()])
    faintest_m2_s = _FAINTEST_VORTEX * street.layout.section.air.speed_m_s * depth_m / 2
    if abs(strongest_m2_s) <= faintest_m2_s:
        return "none"
    # With the wind from the left, air that runs back along the street makes this negative.
    if strongest_m2_s < 0:
        return "clockwise"
    just_above_m2_s = stream_m2_s[first : stop + 1, lower_half_m2_s.shape[1]]
    return "anticlockwise" if strongest_m2_s > just_above_m2_s.max() else "none"


def canyons(street: Street) -> list[Canyon]:
    """Describe each gap between buildings: its vortex, and its two walls at the last time."""
    obstacles = street.flow.obstacles
    edges_m = obstacles.grid.x_edges_m
    is_built = obstacles.surface_m[:, 0] > 0
    steps = np.diff(is_built.astype(int))
    lee_walls = np.flatnonzero(steps < 0) + 1
    facing_walls = np.flatnonzero(steps > 0) + 1
    levels = {name: street.at_height_ug_m3(name, BREATHING_HEIGHT_M) for name in street.ug_m3}
    return [
        Canyon(
            x_m=(float(edges_m[first]), float(edges_m[stop])),
            vortex=_vortex(street, int(first), int(stop)),
            lee_wall_ug_m3={name: float(line[first]) for name, line in levels.items()},
            facing_wall_ug_m3={name: float(line[stop - 1]) for name, line in levels.items()},
        )
        for first, stop in zip(lee_walls, facing_walls[1:], strict=False)
    ]
