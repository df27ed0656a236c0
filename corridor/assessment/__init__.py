"""From nodes to rasters, zones and exposed buildings, judged against the limits."""

from corridor.assessment.assess import Assessment, Passage, assess, named_sources

__all__ = ["Assessment", "Passage", "assess", "named_sources"]
