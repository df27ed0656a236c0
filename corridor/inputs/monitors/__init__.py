"""An air-quality monitor's file, read as the background of every hour of the weather."""

from corridor.inputs.monitors.monitor import Monitor, read_background
from corridor.inputs.monitors.observations import Observations, ObservedSeries, read_observations

__all__ = ["Monitor", "Observations", "ObservedSeries", "read_background", "read_observations"]
