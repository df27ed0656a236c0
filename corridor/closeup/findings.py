"""Work out from a close-up run's fields the summary, the tables and the verdict."""

from dataclasses import asdict, astuple
from itertools import product

import numpy as np

from corridor import data
from corridor.closeup import dust
from corridor.closeup.keys import SectionKeys, WagonRun
from corridor.closeup.street import Street, canyons
from corridor.closeup.summary import (
    Breathed,
    Cells,
    CloseupSummary,
    Highest,
    OccupationalLimit,
    StreetCase,
    ThesisFigures,
    Timings,
    WagonCase,
)
from corridor.closeup.trials import USER_BOARDS, WagonTrial, reduction
from corridor.export.words.rounding import number
from corridor.pollution.substances import LABELS
from corridor.support.messages import Notices
from solver.air import Budget
from solver.grid import Floats

STREET_HEIGHTS_M = (dust.BREATHING_HEIGHT_M, 4.0, 8.0)
GASES = LABELS | {"o3": "Ozone"}
CsvRows = list[tuple[str | float | None, ...]]

# Oladipo (2020), sections 4.3 to 4.6 and table 4.3: a 1:100 model at about 14 m/s.
THESIS = {
    "none": ThesisFigures(
        measured_reduction=None, computed_reduction=None, pm2_5_behind_model_ug_m3=38
    ),
    "wall": ThesisFigures(
        measured_reduction=(0.13, 0.15), computed_reduction=0.17, pm2_5_behind_model_ug_m3=15
    ),
    "wing": ThesisFigures(
        measured_reduction=(0.19, 0.21), computed_reduction=0.22, pm2_5_behind_model_ug_m3=12
    ),
    "inner_wing": ThesisFigures(
        measured_reduction=(0.22, 0.24), computed_reduction=0.26, pm2_5_behind_model_ug_m3=12
    ),
    "screen": ThesisFigures(
        measured_reduction=(0.11, 0.12), computed_reduction=0.14, pm2_5_behind_model_ug_m3=19
    ),
}


def label(protection: str) -> str:
    if protection == "none":
        return "Bare wagon"
    return protection.replace(USER_BOARDS, "your boards").replace("_", " ").capitalize()


def percent(share: float | None) -> str:
    return "–" if share is None else f"{round(100 * share)}%".replace("-", "−")


def emission_profile(trial: WagonTrial) -> tuple[Floats, Floats, Floats]:
    """Return position [m], air speed [m/s] and emission [mg/m²/s], as means over each strip of coal."""
    lift = trial.lift
    strips_m2 = lift.coal_m2.sum(axis=1)
    has_coal = strips_m2 > 0

    def strip_means(values: Floats) -> Floats:
        return (values * lift.coal_m2).sum(axis=1)[has_coal] / strips_m2[has_coal]

    x_m = trial.flow.obstacles.grid.centres_m[0]
    return x_m[has_coal], strip_means(lift.speed_m_s), strip_means(lift.mg_m2_s)


def _mass_balance(budget: Budget, unit: str) -> dict[str, float]:
    terms = {f"{key}_{unit}": value for key, value in asdict(budget).items()}
    return terms | {"relative_error": budget.relative_error}


def _breathing(trial: WagonTrial, limit: OccupationalLimit) -> list[Breathed]:
    """HQ is concentration over a limit: Oladipo (2020), equation 4.1."""
    limit_mg_m3 = limit.limit_ug_m3 / 1e3
    points = []
    for distance_m, mg_m3 in zip(dust.DISTANCES_M, trial.breathed_mg_m3.tolist(), strict=True):
        if np.isfinite(mg_m3):
            points.append(Breathed(distance_m, mg_m3, hq=mg_m3 / limit_mg_m3))
        else:
            points.append(Breathed(distance_m, mg_m3=None, hq=None))
    return points


def _wagon_case(trial: WagonTrial, trials: list[WagonTrial], limit: OccupationalLimit) -> WagonCase:
    setup = trial.setup
    jet_speed_m_s = None
    if setup.wagon.protection == "air_curtain":
        jet_speed_m_s = setup.wagon.jet_speed_m_s(float(np.hypot(*setup.wind_m_s)))
    viscosity_m2_s = None
    if setup.layout and trial.flow_kind == "separated":
        viscosity_m2_s = setup.layout.viscosity_m2_s
    return WagonCase(
        protection=setup.protection,
        flow=trial.flow_kind,
        emission_mg_s=trial.emission_mg_s,
        reduction=reduction(trial, trials),
        thesis=THESIS.get(setup.protection),
        load_area_m2=float(setup.coal_m2.sum()) * setup.depth_m,
        fastest_air_m_s=float(trial.lift.speed_m_s.max()),
        screen_drag_n=setup.wagon.screen_drag_n(setup.wind_m_s[0]),
        jet_speed_m_s=jet_speed_m_s,
        breathing=_breathing(trial, limit),
        diffusivity_m2_s=setup.diffusivity_m2_s,
        viscosity_m2_s=viscosity_m2_s,
        grid=Cells(setup.cell_m, trial.flow.obstacles.grid.shape),
        mass_balance=_mass_balance(trial.plume.budget, "mg_s" if setup.axis is None else "mg_s_m"),
    )


def _best_in_words(reductions: dict[str, float]) -> str:
    """Take the reduction by each protection that was tried."""
    best, share = max(reductions.items(), key=lambda item: item[1])
    name = label(best).lower()
    if best != USER_BOARDS:
        name = f"the {name}"
    if abs(share) <= 0.005:
        change = "about as much"
    else:
        change = f"{percent(abs(share))} {'less' if share > 0 else 'more'}"
    if len(reductions) > 1:
        return f"With {name} it loses {change}, the best of those tried."
    return f"With {name} it loses {change}."


def _wagon_verdict(cases: list[WagonCase]) -> str:
    sentences = []
    for kind in dict.fromkeys(case.flow for case in cases):
        bare, *others = (case for case in cases if case.flow == kind)
        sentences.append(
            f"In {kind} flow the bare wagon loses {number(bare.emission_mg_s)} mg of dust a second."
        )
        reductions = {
            case.protection: case.reduction for case in others if case.reduction is not None
        }
        if reductions:
            sentences.append(_best_in_words(reductions))
    return " ".join(sentences)


def wagon_summary(
    name: str,
    keys: WagonRun | SectionKeys,
    trials: list[WagonTrial],
    notices: Notices,
    solve_s: float,
) -> CloseupSummary[WagonCase]:
    assert keys.wagon
    limit = OccupationalLimit(**data.table("standards")["occupational"])
    cases = [_wagon_case(trial, trials, limit) for trial in trials]
    of_first_flow = [case for case in cases if case.flow == cases[0].flow]
    bare = of_first_flow[0]
    chosen = of_first_flow[-1]
    emissions_mg_s = {case.protection: case.emission_mg_s for case in of_first_flow}
    reductions = {case.protection: case.reduction for case in of_first_flow}
    is_all = keys.wagon.protection == "all"
    return CloseupSummary(
        name=name,
        verdict=_wagon_verdict(cases),
        flow=chosen.flow,
        emission_mg_s=emissions_mg_s if is_all else chosen.emission_mg_s,
        reduction=reductions if is_all else chosen.reduction,
        bare_emission_mg_s=bare.emission_mg_s,
        limit=limit,
        cases=cases,
        warnings=list(notices),
        scenario=keys,
        timings_s=Timings(solve_s),
    )


def wagon_tables(trials: list[WagonTrial], cases: list[WagonCase]) -> dict[str, CsvRows]:
    emission: CsvRows = [("protection", "flow", "x_m", "air_speed_m_s", "emission_mg_m2_s")]
    breathing: CsvRows = [("protection", "flow", "distance_m", "mg_m3", "hq")]
    for trial, case in zip(trials, cases, strict=True):
        names = (case.protection, case.flow)
        emission += [(*names, *row) for row in zip(*emission_profile(trial), strict=True)]
        breathing += [(*names, *astuple(point)) for point in case.breathing]
    return {"emission.csv": emission, "breathing.csv": breathing}


def _street_case(street: Street) -> StreetCase:
    grid = street.flow.obstacles.grid
    highest = []
    for name in street.ug_m3:
        if name == "o3":
            continue
        for time, time_s in enumerate(street.times_s):
            ug_m3 = street.at_height_ug_m3(name, dust.BREATHING_HEIGHT_M, time)
            at = np.nanargmax(ug_m3)
            highest.append(Highest(name, time_s, ug_m3=ug_m3[at], x_m=grid.centres_m[0][at]))
    return StreetCase(
        flow=street.flow_kind,
        times_s=street.times_s,
        highest=highest,
        canyons=canyons(street),
        viscosity_m2_s=street.layout.viscosity_m2_s if street.flow_kind == "separated" else None,
        grid=Cells(street.layout.cell_m, grid.shape),
        mass_balance=_mass_balance(street.budget_ug, "ug_m"),
    )


def street_summary(
    streets: list[Street], notices: Notices, solve_s: float
) -> CloseupSummary[StreetCase]:
    section = streets[0].layout.section
    cases = [_street_case(street) for street in streets]
    # The first pollutant, at the last time.
    worst = cases[0].highest[len(streets[0].times_s) - 1]
    return CloseupSummary(
        name=section.name,
        verdict=f"In {cases[0].flow} flow, after {worst.time_s:g} s, {GASES[worst.pollutant]} at "
        f"breathing height reaches {number(worst.ug_m3)} µg/m³, at x = {round(worst.x_m)} m.",
        flow=cases[0].flow,
        # One gram a kilometre is one milligram a metre.
        emission_mg_s=sum(source.rate_g_s_km for source in section.sources),
        reduction=None,
        cases=cases,
        warnings=list(notices),
        scenario=section,
        timings_s=Timings(solve_s),
    )


def street_tables(streets: list[Street]) -> dict[str, CsvRows]:
    rows: CsvRows = [("flow", "pollutant", "time_s", "height_m", "x_m", "ug_m3")]
    for street in streets:
        grid = street.flow.obstacles.grid
        heights_m = [height_m for height_m in STREET_HEIGHTS_M if height_m < grid.z_edges_m[-1]]
        times = enumerate(street.times_s)
        for name, (time, time_s), height_m in product(street.ug_m3, times, heights_m):
            line_ug_m3 = street.at_height_ug_m3(name, height_m, time)
            for x_m, ug_m3 in zip(grid.centres_m[0], line_ug_m3, strict=True):
                if np.isfinite(ug_m3):
                    rows.append((street.flow_kind, name, time_s, height_m, x_m, ug_m3))
    return {"street.csv": rows}
