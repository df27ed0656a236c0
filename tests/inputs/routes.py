import numpy as np
import shapely

from corridor.inputs.site.route import Route


def plain_route(line, start_m, stop_m):
    """Return a route with no tunnel, nor any other span."""
    no_spans_m = np.zeros((0, 2))
    return Route(shapely.LineString(line), start_m, stop_m, no_spans_m, no_spans_m)
