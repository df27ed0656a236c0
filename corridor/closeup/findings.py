"""Work out from a close-up run's fields the summary, the tables and the verdict."""

from dataclasses import asdict, astuple

import numpy as np

from corridor import data
from corridor.closeup import dust
from corridor.closeup.keys import Section, WagonRun
from corridor.closeup.street import Street, canyons
from corridor.closeup.summary import (
    Breathed,
    Cells,
    Highest,
    Limit,
    Published,
    StreetCase,
    Summary,
    Timings,
    WagonCase,
)
from corridor.closeup.trials import OWN_BOARDS, Trial, reduction
from corridor.export.words.rounding import number
from corridor.pollution.substances import LABELS
from corridor.support.messages import Notices
from solver.air import Budget
from solver.grid import Floats

STREET_HEIGHTS_M = (dust.BREATHING_HEIGHT_M, 4.0, 8.0)
GASES = LABELS | {"o3": "Ozone"}
Rows = list[tuple[str | float | None, ...]]

# Oladipo (2020), sections 4.3 to 4.6 and table 4.3: a 1:100 model at about 14 m/s.
THESIS = {
    "none": Published(None, None, 38),
    "wall": Published((0.13, 0.15), 0.17, 15),
    "wing": Published((0.19, 0.21), 0.22, 12),
    "inner_wing": Published((0.22, 0.24), 0.26, 12),
    "screen": Published((0.11, 0.12), 0.14, 19),
}


def label(protection: str) -> str:
    names = {"none": "bare wagon", OWN_BOARDS: "your boards"}
    words = names.get(protection, protection.replace(OWN_BOARDS, "your boards"))
    return words.replace("_", " ").capitalize()


def percent(share: float | None) -> str:
    return "–" if share is None else f"{round(100 * share)}%".replace("-", "−")


def emission_profile(trial: Trial) -> tuple[Floats, Floats, Floats]:
    """Return position, air speed and emission per square metre, as means over each strip of coal."""
    lift, x_m = trial.lift, trial.flow.obstacles.grid.centres_m[0]
    coal_m2 = lift.coal_m2.sum(axis=1)
    has_coal = coal_m2 > 0
    speed, flux = (
        (values * lift.coal_m2).sum(axis=1)[has_coal] / coal_m2[has_coal]
        for values in (lift.speed_m_s, lift.mg_m2_s)
    )
    return x_m[has_coal], speed, flux


def _mass_balance(budget: Budget, unit: str) -> dict[str, float]:
    terms = {f"{key}_{unit}": value for key, value in asdict(budget).items()}
    return terms | {"relative_error": budget.relative_error}


def _wagon_case(trial: Trial, trials: list[Trial], limit: Limit) -> WagonCase:
    """HQ is concentration over a limit: Oladipo (2020), equation 4.1."""
    setup, limit_mg_m3 = trial.setup, limit.limit_ug_m3 / 1e3
    is_curtain = setup.wagon.protection == "air_curtain"
    return WagonCase(
        protection=setup.protection,
        flow=trial.flow_kind,
        emission_mg_s=trial.emission_mg_s,
        reduction=reduction(trial, trials),
        thesis=THESIS.get(setup.protection),
        load_area_m2=float(setup.coal_m2.sum()) * setup.depth_m,
        fastest_air_m_s=float(trial.lift.speed_m_s.max()),
        screen_drag_n=setup.wagon.screen_drag_n(setup.wind_m_s[0]),
        jet_speed_m_s=setup.wagon.jet_speed_m_s(float(np.hypot(*setup.wind_m_s)))
        if is_curtain
        else None,
        breathing=[
            Breathed(distance_m, mg_m3, mg_m3 / limit_mg_m3)
            if np.isfinite(mg_m3)
            else Breathed(distance_m, None, None)
            for distance_m, mg_m3 in zip(
                dust.DISTANCES_M, trial.breathed_mg_m3.tolist(), strict=True
            )
        ],
        diffusivity_m2_s=setup.diffusivity_m2_s,
        viscosity_m2_s=setup.layout.viscosity_m2_s
        if setup.layout and trial.flow_kind == "separated"
        else None,
        grid=Cells(setup.cell_m, trial.flow.obstacles.grid.shape),
        mass_balance=_mass_balance(trial.plume.budget, "mg_s" if setup.axis is None else "mg_s_m"),
    )


def _wagon_verdict(cases: list[WagonCase]) -> str:
    sentences = []
    for kind in dict.fromkeys(case.flow for case in cases):
        bare, *others = (case for case in cases if case.flow == kind)
        words = (
            f"In {kind} flow the bare wagon loses {number(bare.emission_mg_s)} mg of dust a second."
        )
        shares = {case.protection: case.reduction for case in others if case.reduction is not None}
        if shares:
            best, share = max(shares.items(), key=lambda item: item[1])
            name = label(best).lower()
            name = name if name.startswith("your") else f"the {name}"
            change = f"{percent(abs(share))} {'less' if share > 0 else 'more'}"
            words += f" With {name} it loses {change if abs(share) > 0.005 else 'about as much'}"
            words += ", the best of those tried." if others[1:] else "."
        sentences.append(words)
    return " ".join(sentences)


def wagon_summary(
    name: str, keys: WagonRun | Section, trials: list[Trial], notices: Notices, solve_s: float
) -> Summary[WagonCase]:
    assert keys.wagon
    limit = Limit(**data.table("standards")["occupational"])
    cases = [_wagon_case(trial, trials, limit) for trial in trials]
    first = [case for case in cases if case.flow == cases[0].flow]
    is_all, chosen = keys.wagon.protection == "all", first[-1]
    return Summary(
        name=name,
        verdict=_wagon_verdict(cases),
        flow=chosen.flow,
        emission_mg_s={c.protection: c.emission_mg_s for c in first}
        if is_all
        else chosen.emission_mg_s,
        reduction={c.protection: c.reduction for c in first} if is_all else chosen.reduction,
        bare_emission_mg_s=first[0].emission_mg_s,
        limit=limit,
        cases=cases,
        warnings=list(notices),
        scenario=keys,
        timings_s=Timings(solve_s),
    )


def wagon_tables(trials: list[Trial], cases: list[WagonCase]) -> dict[str, Rows]:
    emission: Rows = [("protection", "flow", "x_m", "air_speed_m_s", "emission_mg_m2_s")]
    breathing: Rows = [("protection", "flow", "distance_m", "mg_m3", "hq")]
    for trial, case in zip(trials, cases, strict=True):
        names = (case.protection, case.flow)
        emission += [(*names, *row) for row in zip(*emission_profile(trial), strict=True)]
        breathing += [(*names, *astuple(point)) for point in case.breathing]
    return {"emission.csv": emission, "breathing.csv": breathing}


def _street_case(street: Street) -> StreetCase:
    grid, highest = street.flow.obstacles.grid, []
    for name in street.ug_m3:
        for time, time_s in enumerate(street.times_s if name != "o3" else ()):
            line = street.at_height_ug_m3(name, dust.BREATHING_HEIGHT_M, time)
            at = np.nanargmax(line)
            highest.append(Highest(name, time_s, line[at], grid.centres_m[0][at]))
    return StreetCase(
        flow=street.flow_kind,
        times_s=street.times_s,
        highest=highest,
        canyons=canyons(street),
        viscosity_m2_s=street.layout.viscosity_m2_s if street.flow_kind == "separated" else None,
        grid=Cells(street.layout.cell_m, grid.shape),
        mass_balance=_mass_balance(street.budget_ug, "ug_m"),
    )


def street_summary(streets: list[Street], notices: Notices, solve_s: float) -> Summary[StreetCase]:
    section, cases = streets[0].layout.section, [_street_case(street) for street in streets]
    worst = cases[0].highest[len(streets[0].times_s) - 1]
    return Summary(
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


def street_tables(streets: list[Street]) -> dict[str, Rows]:
    rows: Rows = [("flow", "pollutant", "time_s", "height_m", "x_m", "ug_m3")]
    for street in streets:
        grid = street.flow.obstacles.grid
        heights_m = [height_m for height_m in STREET_HEIGHTS_M if height_m < grid.z_edges_m[-1]]
        rows += [
            (street.flow_kind, name, time_s, height_m, x_m, value)
            for name in street.ug_m3
            for time, time_s in enumerate(street.times_s)
            for height_m in heights_m
            for x_m, value in zip(
                grid.centres_m[0], street.at_height_ug_m3(name, height_m, time), strict=True
            )
            if np.isfinite(value)
        ]
    return {"street.csv": rows}
