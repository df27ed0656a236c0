"""An air-quality monitor's file, read as the background of every hour of the weather."""

from corridor.inputs.monitors.monitor import Monitor, read_background
from corridor.inputs.monitors.observations import Readings, Series, read_readings

__all__ = ["Monitor", "Readings", "Series", "read_background", "read_readings"]
