"""Build hourly concentrations from fields that many hours share."""

import numpy as np

from solver.grid import Field, Indices
from solver.jit import fast_kernel


@fast_kernel
def add_hours(
    fields: Field,
    field_of_hour: Indices,
    amounts: Field,
    turns_rad: Field,
    turn_of_hour: Indices,
    out: Field,
) -> None:
    """Add to each hour its field times its amount.

    `amounts[hour]` is a value and its change per radian, for the track that a reading's air has
    crossed may be turned from the one for which the value was worked out.
    """
    for hour in range(len(out)):
        amount, per_rad = amounts[hour, 0], amounts[hour, 1]
        if amount == 0 and per_rad == 0:
            continue
        field, turn_rad, row = fields[field_of_hour[hour]], turns_rad[turn_of_hour[hour]], out[hour]
        for at in range(len(row)):
            row[at] += max(amount + per_rad * turn_rad[at], np.float32(0)) * field[at]
