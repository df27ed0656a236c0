"""What each source does at unit rate, by class of weather: solved exactly, by classes, or added up."""

from corridor.dispersion.responses.responses import Responses, Solver, UnitField
from corridor.dispersion.responses.solver_statistics import SolverStatistics

__all__ = ["Responses", "Solver", "SolverStatistics", "UnitField"]
