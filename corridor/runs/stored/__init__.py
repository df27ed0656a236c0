"""A finished folder, of any release, read back in today's shape."""

from corridor.runs.stored.files import Rasters
from corridor.runs.stored.run import StoredRun, read_folder

__all__ = ["Rasters", "StoredRun", "read_folder"]
