"""One release's solved fields, blended into every state of a period's weather."""

import numpy as np
from scipy import sparse

from corridor.dispersion.domain import Domain
from corridor.dispersion.responses.classes import Classes, FieldKey
from corridor.dispersion.responses.tables import ACCOUNTED, LEFT, Table
from corridor.pollution.reactions import Passing, arrival_spread_s
from corridor.pollution.substances import AGED, GAS, SCATTERED, kind_of
from solver.air import Budget
from solver.grid import Field, Floats, Indices
from solver.hourly import WeightedSums

_TINY = np.float32(1e-37)


class ClassField:
    def __init__(
        self,
        table: Table,
        powers: dict[str, list[dict[FieldKey, float]]],
        states: Indices,
        classes: Classes,
        domain: Domain,
        height_m: float,
        decay_per_s: float,
    ) -> None:
        self._table, self._classes, self._decay_per_s = table, classes, decay_per_s
        # A plume that is at this height in some weathers only has no powers in the other cases.
        used = np.flatnonzero([bool(case) for case in next(iter(powers.values()))])
        self._powers = {
            kind: WeightedSums(table.power_matrix([own[case] for case in used]))
            for kind, own in powers.items()
        }
        self._own_states, self._shares = states, sparse.csr_array(classes.states[states][:, used])
        self.state_of_hour = np.searchsorted(states, classes.state_of_hour).clip(0, len(states) - 1)
        # Cubic interpolation between directions can undershoot at the edge of a plume.
        self._states = WeightedSums(self._shares, least=0.0)
        self._ground_offset = domain.node_count
        self._regime, self._direction = regime, direction = classes.cases[used].T
        self._dilution_m_s = classes.regimes[regime, 1:].astype(np.float32)
        self._toward_rad = np.radians(270 - classes.from_deg(direction)) - domain.layout.axis_rad
        airs = [classes.levels.real_air(*own) for own in classes.regimes]
        self._wind_m_s = np.array([air.wind_m_s(height_m) for air in airs])[regime]
        self._mixing_m2_s = np.array([air.horizontal_mixing_m2_s(height_m) for air in airs])[regime]
        self._depositions_m_s: dict[str, Floats] = {}

    def _cases(self, columns: Indices, kinds: list[str], decaying: bool = True) -> dict[str, Field]:
        logarithms = np.take(self._table.logarithms, columns, axis=1)
        decays = bool(self._decay_per_s) and decaying
        cases = {
            kind: self._powers[kind].exp_of(logarithms) for kind in {*kinds, *[GAS, AGED] * decays}
        }
        if not decays:
            return cases
        lost = self._decay_per_s * cases[AGED] / (cases[GAS] * self._dilution_m_s + _TINY)
        # Exact where ages have a gamma distribution of shape 2: between one age and a stirred tank.
        return {kind: cases[kind] / (1 + lost / 2) ** (2 + (kind == AGED)) for kind in kinds}

    def at(self, nodes: Indices, decaying: bool = True) -> dict[str, Field]:
        kinds = [kind for kind in self._powers if kind != SCATTERED]
        return {k: self._states @ own for k, own in self._cases(nodes, kinds, decaying).items()}

    def passage_moment(self, nodes: Indices, passing: Passing, heading_rad: float) -> Field:
        cases = self._cases(nodes, [GAS, AGED, SCATTERED])
        gas = np.asarray(cases[GAS] + _TINY)
        spread_s = arrival_spread_s(
            passing,
            np.asarray(cases[AGED] / (gas * self._dilution_m_s)),
            np.asarray(cases[SCATTERED] / gas),
            (self._wind_m_s * np.cos(self._toward_rad - heading_rad))[:, None],
            self._mixing_m2_s[:, None],
        )
        return self._states @ (gas * gas / spread_s)

    def _deposition_m_s(self, kind: str) -> Floats:
        """Return it by case."""
        if kind not in self._depositions_m_s:
            settlings = (
                self._classes.levels.real_settling(kind, *own) for own in self._classes.regimes
            )
            speeds_m_s = np.array([settling.deposition_m_s for settling in settlings])
            self._depositions_m_s[kind] = speeds_m_s[self._regime]
        return self._depositions_m_s[kind]

    def deposition(
        self,
        shares: dict[str, float],
        amounts: Floats,
        columns: Indices,
        heading_offsets_rad: Field,
    ) -> Floats:
        classes, result = self._classes, np.zeros(len(columns))
        if not (dusts := [s for s in shares if kind_of(s) != GAS]):
            return result
        cases = self._cases(columns + self._ground_offset, dusts)
        by_case, headings = self._shares.T @ amounts[self._own_states], len(heading_offsets_rad) - 1
        heading = self._direction * headings // classes.direction_count
        # The first row sums the cases' values, and each other one their slopes in one heading.
        places = np.r_[0 * heading, 1 + heading], np.tile(np.arange(len(heading)), 2)
        for dust in dusts:
            weights = (shares[dust] * self._deposition_m_s(dust) * by_case.T).ravel()
            sums = (
                WeightedSums(sparse.csr_array((weights, places), (headings + 1, len(heading))))
                @ cases[dust]
            )
            result += sums[0] + (sums[1:] * heading_offsets_rad[:headings]).sum(axis=0)
        return np.maximum(result, 0)

    def budget(self, shares: dict[str, float], kg_by_state: Floats) -> Budget:
        own_kg = kg_by_state[self._own_states]
        (left_kg, _), (undecayed_kg, accounted_kg) = (
            np.sum(
                [share * (own_kg @ states[kind_of(s)]) for s, share in shares.items()], axis=0
            ).tolist()
            for states in (self.at(np.array([LEFT, ACCOUNTED]), own) for own in (True, False))
        )
        # Most dust lands long before the rest leaves the grid, so only what leaves is decayed.
        undecayed_kg = min(undecayed_kg, accounted_kg)
        left_kg, deposited_kg = min(left_kg, undecayed_kg), accounted_kg - undecayed_kg
        return Budget(float(kg_by_state.sum()), 0.0, deposited_kg, left_kg, undecayed_kg - left_kg)
