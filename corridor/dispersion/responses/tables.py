"""Which of a release's fields are solved, and how the others are filled in from them.

Ratios change more slowly with direction than fields do. So dust is solved in some directions only, as
a ratio to the gas. Likewise air that is neither neutral nor stable is solved in fewer, as a
ratio to those two.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import groupby

import numpy as np
from scipy import sparse

from corridor.dispersion.responses.classes import AGE, GAS, SCATTER, STRIDES, Classes, FieldKey
from corridor.dispersion.responses.moments import scatter_of
from corridor.support.parallel import in_parallel
from solver.grid import Field

# After the nodes and the ground come these, as shares of the emission.
LEFT, ACCOUNTED = -2, -1
# By how many of the two kinds of air a level is like. One that lies between them is the more alike.
_THINNING = (1, 2, 3)
_FAINTEST = 1e-8
_MOST_GAIN, _OLDEST_M = 20.0, 1e4
Solved = Callable[[FieldKey], Field]


@dataclass(frozen=True)
class Table:
    """Logarithms of a gas's values times the diluting speed, and of other kinds' ratios to them."""

    rows: dict[FieldKey, int]
    logarithms: Field

    def power_matrix(self, powers: list[dict[FieldKey, float]]) -> sparse.csr_array:
        values = np.array([power for case in powers for power in case.values()], np.float32)
        rows = [self.rows[key] for case in powers for key in case]
        starts = np.cumsum([0, *map(len, powers)])
        return sparse.csr_array((values, rows, starts), (len(powers), len(self.rows)))


class InterpolationPlan:
    def __init__(self, wanted: Iterable[FieldKey], classes: Classes) -> None:
        self.wanted, self._classes = sorted(wanted), classes
        self._is_wanted = set(self.wanted).__contains__
        self._likeness = lru_cache(classes.levels.likeness)
        self._thinned = set(filter(self._can_be_thinned, self.wanted))
        self.solved = sorted(
            {
                near._replace(settling=settling)
                for key in self.wanted
                if key not in self._thinned
                for near in self._sides(key, STRIDES[key.settling])
                for settling in (key.settling, GAS, AGE if key.settling == SCATTER else GAS)
            }
        )

    def _sides(self, key: FieldKey, stride: int) -> dict[FieldKey, float]:
        """Return the directions in steps of `stride` on each side of a field, with their shares in it."""
        past = key.direction % stride
        before = key.direction - past
        shares = {
            before: 1 - past / stride,
            (before + stride) % self._classes.direction_count: past / stride,
        }
        return {
            FieldKey(own, key.level, key.settling): share for own, share in shares.items() if share
        }

    def _thin_sides(self, key: FieldKey) -> dict[FieldKey, float]:
        return self._sides(key, _THINNING[len(self._likeness(key.level))] * STRIDES[key.settling])

    def _can_be_thinned(self, key: FieldKey) -> bool:
        """Tell whether a field can be made of others that the weather asks for in any case."""
        sides = self._thin_sides(key)
        if len(sides) < 2 or not self._likeness(key.level):
            return False
        return all(map(self._is_wanted, sides)) and all(
            self._is_wanted(own._replace(level=level))
            for own in (key, *sides)
            for level in self._likeness(key.level)
        )

    def table(self, solved: Solved, workers: int) -> Table:
        rows = {key: row for row, key in enumerate(self.wanted)}
        logarithms = np.empty((len(rows), len(solved(self.solved[0]))), np.float32)

        def fill(keys: list[FieldKey]) -> None:
            gas = cache(partial(self._floored_gas, keys[0]._replace(settling=GAS), solved))
            for key in keys:
                if key in self._thinned:
                    self._thin(key, lambda own: logarithms[rows[own]])
                else:
                    self._fill(key, solved, *gas(STRIDES[key.settling]), logarithms[rows[key]])

        for is_thinned in (False, True):
            keys = [key for key in rows if (key in self._thinned) == is_thinned]
            by_air = (list(own) for _, own in groupby(keys, lambda key: key[:2]))
            list(in_parallel(fill, by_air, workers))
        return Table(rows, logarithms)

    def _between(self, key: FieldKey, stride: int, solved: Solved) -> Field:
        """Return a field, or the blend of those on each side of it. It may be the solved row itself."""
        sides = self._sides(key, stride)
        if len(sides) == 1:
            return solved(*sides)
        first, second = (solved(own) * np.float32(share) for own, share in sides.items())
        return np.add(first, second, out=first)

    def _floored_gas(self, key: FieldKey, solved: Solved, stride: int) -> tuple[Field, np.float32]:
        """Return the gas that ratios are taken to, and the floor that keeps its logarithm finite."""
        gas = self._between(key, stride, solved)
        faint = np.float32(_FAINTEST * gas[:LEFT].max() + 1e-30)
        return gas.clip(faint, np.inf), faint

    def _fill(
        self, key: FieldKey, solved: Solved, gas: Field, faint: np.float32, out: Field
    ) -> None:
        def between(settling: int) -> Field:
            return self._between(key._replace(settling=settling), STRIDES[key.settling], solved)

        if key.settling == GAS:
            np.log(gas, out=out)
            return
        own = between(key.settling)
        if key.settling == SCATTER:
            own = between(GAS) * scatter_of(between(GAS), between(AGE), own)
        np.divide(own.clip(faint, np.inf, out), gas, out=out)
        np.log(out.clip(0, _OLDEST_M if key.settling == AGE else _MOST_GAIN, out), out=out)

    def _thin(self, key: FieldKey, row: Callable[[FieldKey], Field]) -> None:
        """The side whose air brings the most to a place has the most say in its ratio."""

        def like(own: FieldKey) -> Field:
            shares = self._likeness(key.level).items()
            first, *others = (np.float32(share) * row(own._replace(level=n)) for n, share in shares)
            return sum(others, first)

        sides = self._thin_sides(key)
        gases = [np.float32(sides[own]) * np.exp(row(own._replace(settling=GAS))) for own in sides]
        if key.settling == GAS:
            likes = [np.float32(share) * np.exp(like(own)) for own, share in sides.items()]
            gain = (gases[0] + gases[1]) / (likes[0] + likes[1])
            change = np.log(np.clip(gain, 0, _MOST_GAIN))
        else:
            changes = [row(own) - like(own) for own in sides]
            change = changes[0] + gases[1] / (gases[0] + gases[1]) * (changes[1] - changes[0])
        np.add(like(key), change, out=row(key))
