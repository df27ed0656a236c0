"""`corridor compare`: finished runs as the cases of one study, each graded against the first."""

from corridor.runs.comparison.compare import compare_runs

__all__ = ["compare_runs"]
