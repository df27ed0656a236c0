"""Counts of what was solved, and of what failed to settle."""

import math
from dataclasses import dataclass

from corridor.support.messages import Notices
from solver.steady import Convergence


@dataclass
class SolverStatistics:
    wind_fields: int = 0
    steady_solves: int = 0
    passages: int = 0
    fields_reused: int = 0
    not_converged: int = 0
    worst_imbalance: float = 0.0

    def record(self, convergence: Convergence) -> None:
        if not math.isfinite(convergence.imbalance):
            raise ArithmeticError("a solve diverged, so there is no result to give")
        if not convergence.converged:
            self.not_converged += 1
        self.worst_imbalance = max(self.worst_imbalance, convergence.imbalance)

    def note(self, notices: Notices) -> None:
        if self.not_converged:
            notices.add(
                "not-converged",
                f"{self.not_converged} of {self.wind_fields + self.steady_solves + self.fields_reused} solves did not converge: up to "
                f"{self.worst_imbalance:.2%} of the mass is out of balance. Try another cell_m before relying on this.",
            )
