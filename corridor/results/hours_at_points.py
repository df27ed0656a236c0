"""Every hour at the user's own points, for the case `main`."""

import numpy as np
import pandas as pd

from corridor.results.engine import Engine
from corridor.results.plan import Plan
from corridor.support.messages import counted

_MOST_VALUES = 10**7


def hours_at_points(plan: Plan, engine: Engine) -> pd.DataFrame | None:
    """Return a row for each of the weather's hours, and a column for each point and pollutant."""
    titles, hours, pollutants = list(plan.site.receptors["title"]), plan.hours, plan.pollutants
    if hours.condition or not titles:
        return None
    hour_count, first = len(hours.modelled), plan.domain.column_node_count
    kept = min(len(titles), max(_MOST_VALUES // (hour_count * len(pollutants)), 1))
    if kept < len(titles):
        plan.notices.add(
            "series-cut",
            f"Hourly series are written for the first {kept:,} of {counted(len(titles), 'receptor')} only.",
        )
    values_ug_m3 = np.full((hour_count, kept, len(pollutants)), np.nan, np.float32)
    for chunk in engine.chunks(first + np.flatnonzero(plan.domain.points_in_corridor[:kept])):
        by_pollutant = [engine.series(pollutant, chunk).even() for pollutant in pollutants]
        values_ug_m3[np.ix_(hours.modelled, chunk.nodes - first)] = np.stack(by_pollutant, axis=2)
    columns = [f"{title} {name}_ug_m3" for title in titles[:kept] for name in pollutants]
    return pd.DataFrame(values_ug_m3.reshape(hour_count, -1), columns=columns)
