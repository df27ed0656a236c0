"""What a diesel engine gives off for its work, and how well that is known."""

from dataclasses import dataclass

from corridor import data
from corridor.emissions.source import Setting, UncertaintyFactors
from corridor.pollution.standards import find_standard
from corridor.scenario import Locomotive, Scenario
from corridor.scenario.source_keys import Shunter
from corridor.support.messages import Notices

IDLE = 0
_FACTORS = "the engines' emission factors"


@dataclass(frozen=True, eq=False)
class Engines:
    """All the engines of one train or yard."""

    keys: Locomotive
    factors_g_kwh: dict[str, float]  # By substance.
    uncertainties: dict[str, UncertaintyFactors]  # The user's figures have none.

    @property
    def rated_kw(self) -> float:
        return self.keys.count * self.keys.power_kw

    @property
    def shares(self) -> dict[str, float]:
        """Each substance's share of the exhaust."""
        total_g_kwh = sum(self.factors_g_kwh.values())
        if not total_g_kwh:
            return {"nox": 1.0}
        return {name: g_kwh / total_g_kwh for name, g_kwh in self.factors_g_kwh.items() if g_kwh}

    def rates_kg_s(self, power_share: float) -> dict[str, float]:
        """Return factor times power, by substance, at a share of the rated power."""
        power_kw = self.rated_kw * power_share
        return {name: g_kwh * power_kw / 3.6e6 for name, g_kwh in self.factors_g_kwh.items()}

    def rate_kg_s(self, power_share: float) -> float:
        return sum(self.rates_kg_s(power_share).values())


def notch_share(notch: int) -> float:
    """Return a notch's share of the rated power (40 CFR 1033.530)."""
    return float(data.table("locomotives")["notch_shares"][notch])


def _legal_sulphur(scenario: Scenario) -> dict[str, float] | None:
    """Return the row of the fuel that the law fixes in the standard's country, if it does."""
    standard = find_standard(scenario.assessment.standard)
    for fuel in data.table("locomotives")["legal_sulphur"]:
        if standard in map(find_standard, fuel["standards"]):
            return dict(fuel)
    return None


def sulphur_is_unknown(locomotive: Locomotive, scenario: Scenario) -> bool:
    is_given = locomotive.sulphur_ppm is not None or locomotive.so2_g_kwh is not None
    return not is_given and _legal_sulphur(scenario) is None


def _sulphur_ppm(locomotive: Locomotive, scenario: Scenario) -> tuple[float, UncertaintyFactors]:
    """Return the fuel's sulphur, and how far the SO2 that follows from it may be out."""
    table = data.table("locomotives")
    of_fuel_use = UncertaintyFactors(_FACTORS, *table["ranges"]["so2"])
    if locomotive.sulphur_ppm is not None:
        return locomotive.sulphur_ppm, of_fuel_use
    fuel = _legal_sulphur(scenario) or table["unknown_sulphur"]
    of_sulphur = UncertaintyFactors(
        about="the sulphur in the engines' fuel",
        low=fuel["low_ppm"] / fuel["ppm"],
        high=fuel["high_ppm"] / fuel["ppm"],
    )
    return fuel["ppm"], of_sulphur.together_with(of_fuel_use)


def _is_european(locomotive: Locomotive) -> bool:
    return locomotive.tier in data.table("locomotives")["stages"]


def _tier_g_kwh(locomotive: Locomotive, duty: str) -> dict[str, float]:
    """Return a US tier's factors for a duty, or a European stage's limits."""
    table = data.table("locomotives")
    if locomotive.tier is None:
        return {}
    if _is_european(locomotive):
        rows = table["stages"][locomotive.tier]["railcar" if locomotive.railcar else "locomotive"]
        _, nox, soot = next(row for row in rows if locomotive.power_kw <= row[0])
        return {"nox": nox, "soot": soot}
    tier = table[duty]["tiers"][locomotive.tier]
    return {"nox": tier["nox"] / table["kw_per_bhp"], "soot": tier["pm"] / table["kw_per_bhp"]}


def _note_origin(locomotive: Locomotive, notices: Notices) -> None:
    if locomotive.railcar and not _is_european(locomotive):
        notices.add("key-unused", "railcar has no effect unless the tier is a European stage.")
    if locomotive.nox_g_kwh is not None and locomotive.pm_g_kwh is not None:
        return
    if _is_european(locomotive):
        origin = "the stage's type-approval limits, which engines in use may pass"
        if locomotive.tier != "stage5":
            origin += ", and which have not been checked against their source"
    elif isinstance(locomotive, Shunter):
        origin = "US EPA's figures for shunters of the tier"
    else:
        origin = "US EPA's factors for the tier, which have not been checked against their source"
    notices.add("locomotive-factors", f"Exhaust follows {origin}.")


def engines_of(locomotive: Locomotive, name: str, setting: Setting) -> Engines:
    table = data.table("locomotives")
    duty = "shunting" if isinstance(locomotive, Shunter) else "line_haul"
    ranges = table["ranges"]["stages" if _is_european(locomotive) else "tiers"]
    factors_g_kwh = _tier_g_kwh(locomotive, duty)
    uncertainties = {part: UncertaintyFactors(_FACTORS, *ends) for part, ends in ranges.items()}

    sulphur_ppm, uncertainties["so2"] = _sulphur_ppm(locomotive, setting.scenario)
    fuel_g_kwh = table["fuel_g_gallon"] / table[duty]["bhp_hr_gallon"] / table["kw_per_bhp"]
    factors_g_kwh["so2"] = fuel_g_kwh * table["so2_per_sulphur"] * 1e-6 * sulphur_ppm

    given = {"nox": locomotive.nox_g_kwh, "soot": locomotive.pm_g_kwh, "so2": locomotive.so2_g_kwh}
    for substance, g_kwh in given.items():
        if g_kwh is not None:
            factors_g_kwh[substance] = g_kwh
            del uncertainties[substance]

    _note_origin(locomotive, setting.notices)
    if sulphur_is_unknown(locomotive, setting.scenario):
        setting.notices.add(
            "sulphur-assumed",
            f"The fuel of {name} was taken to hold {sulphur_ppm:g} ppm of sulphur, since the standard "
            "does not settle it. Give sulphur_ppm in its locomotive to have SO₂ judged.",
        )
    if not any(factors_g_kwh.values()):
        setting.notices.add(
            "zero-emission", f"The locomotive of {name} emits nothing: its factors are 0."
        )
    return Engines(locomotive, factors_g_kwh, uncertainties)
