"""Pollutants are sums of substances: three sizes of dust, and gases that are each their own."""

from corridor import data
from solver.atmosphere import Atmosphere, Published
from solver.particles import Settling, particle_settling

DUST_SIZES = {"tsp": ("fine", "coarse", "large"), "pm10": ("fine", "coarse"), "pm2_5": ("fine",)}
LABELS = {
    "tsp": "Total dust (TSP)",
    "pm10": "PM10",
    "pm2_5": "PM2.5",
    "diesel_pm": "Diesel particles",
    "nox": "NOx",
    "no2": "NO₂",
    "so2": "SO₂",
    "nh3": "Ammonia",
    "tracer": "Tracer",
}
DUST_FALL = "deposition"
# NO2 is worked out from the NOx that reacts, that times its age, and that times its ages' scatter.
REACTING = "reacting"
AGED = "aged"
SCATTERED = "scattered"
PRIMARY = "primary"  # The part of the reacting NOx that left as NO2.
GAS = "gas"
# Soot is too fine to settle, and counts in every size. NO2 that is emitted as such stays so.
_PARTS = {name: (*sizes, "soot") for name, sizes in DUST_SIZES.items()}
_PARTS |= {
    "diesel_pm": ("soot",),
    "nox": ("nox", "no2"),
    REACTING: ("nox",),
    PRIMARY: ("nox",),
    DUST_FALL: DUST_SIZES["tsp"],
}


def label_of(pollutant: str) -> str:
    return "Dust fall" if pollutant == DUST_FALL else LABELS.get(pollutant, pollutant)


def parts_of(pollutant: str) -> tuple[str, ...]:
    return _PARTS.get(pollutant, (pollutant,))


def as_emitted(pollutant: str) -> str:
    """Return the pollutant that sources emit of one that is judged. NO2 comes from NOx."""
    return {"no2": "nox", DUST_FALL: "tsp"}.get(pollutant, pollutant)


def kind_of(substance: str) -> str:
    """Return one name for all the substances that the air carries alike."""
    return substance if substance in DUST_SIZES["tsp"] else GAS


def kind_weights(shares: dict[str, float], pollutant: str) -> dict[str, float]:
    """Return the share of a mixture that is in a pollutant, by kind of substance."""
    if pollutant == AGED:
        return {AGED: shares["nox"]} if "nox" in shares else {}
    weights: dict[str, float] = {}
    for substance in filter(shares.__contains__, parts_of(pollutant)):
        weights[kind_of(substance)] = weights.get(kind_of(substance), 0.0) + shares[substance]
    return weights


def split(pollutant: str) -> dict[str, float]:
    """Return the share of each substance in an emission of this pollutant."""
    if pollutant not in DUST_SIZES:
        return {parts_of(pollutant)[0]: 1.0}
    shares = {
        size: data.table("coal_dust")["sizes"][size]["share"] for size in DUST_SIZES[pollutant]
    }
    return {size: share / sum(shares.values()) for size, share in shares.items()}


def pollutants_from(substances: set[str]) -> list[str]:
    found = {p for p in LABELS if substances.intersection(parts_of(p))}
    found = found | {"no2"} if "nox" in substances else found - {"nox"}
    return [pollutant for pollutant in LABELS if pollutant in found]


def carriers(settlings: dict[str, Settling]) -> dict[Settling, dict[str, float]]:
    """Return the falls to step through time, each with the share of every substance that it carries.

    A size between the lightest and the heaviest is divided between those two, so as to keep its
    mean deposition velocity. That saves a third of the work, and errs only upwards.
    """
    light, *_, heavy = sorted(
        2 * list(settlings.values()), key=lambda settling: settling.deposition_m_s
    )
    span_m_s = heavy.deposition_m_s - light.deposition_m_s
    if not span_m_s:
        return {light: dict.fromkeys(settlings, 1.0)}
    heaviness = {
        s: (f.deposition_m_s - light.deposition_m_s) / span_m_s for s, f in settlings.items()
    }
    return {light: {s: 1 - share for s, share in heaviness.items()}, heavy: heaviness}


def settling_of(substance: str, atmosphere: Atmosphere, lowest_cell_m: float) -> Settling:
    dust = data.table("coal_dust")
    if substance not in dust["sizes"]:
        return Settling()
    if isinstance(atmosphere, Published):
        return Settling(dust["published"]["settling_m_s"], dust["published"]["settling_m_s"])
    return particle_settling(
        dust["sizes"][substance]["diameter_um"] * 1e-6, atmosphere, lowest_cell_m
    )
