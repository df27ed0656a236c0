"""Flow in a vertical section by its stream function: potential, or separated at sharp edges.

The stream function lives on cell corners, here called nodes, so every cell balances to round-off
and a wall passes exactly nothing. Vorticity is its Laplacian. Walls are slippery and hold no
vorticity, except at sharp edges: there, all that the flow would need to turn the corner is set
free, which keeps the speed finite (the Kutta condition, as in Biliaiev et al. 2016).
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from solver.closeup.flow import Flow
from solver.closeup.obstacles import Obstacles
from solver.grid import Field, Floats, Indices, Mask
from solver.steady import Convergence

_MOST_STEPS = 60
# The last step may change no velocity by more than this share of the fastest wind.
_TOLERANCE = 2e-3
_FIRST_COURANT = 15.0
_LEAST_OPENNESS = 0.05


def _differences(count: int) -> csr_array:
    return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count, count + 1)).tocsr()


def _across_nodes(count: int) -> csr_array:
    """Return the change across each node's own cell, which ends midway to its neighbours."""
    step = sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(count + 1, count + 1)).tolil()
    step[0, 0] = -0.5
    step[-1, -1] = 0.5
    return step.tocsr()


def _scaled(factors: Floats, matrix: csr_array) -> csr_array:
    return (sparse.diags_array(factors) @ matrix).tocsr()


def _factorised(matrix: csr_array) -> SuperLU:
    # Pivoting would undo the ordering that keeps the factors sparse, and the diagonal is strong.
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


class StreamSolver:
    """A section under a lid, with the wind entering at its first column.

    Links join neighbouring nodes, and are the cell faces: first the upright ones, then the level.
    """

    def __init__(
        self, obstacles: Obstacles, inflow_m_s: Floats, jet_m_s: Floats | None = None
    ) -> None:
        """`inflow_m_s` is by layer. `jet_m_s` is blown from each column's floor."""
        self._obstacles = obstacles
        grid = obstacles.grid
        nx, _, nz = grid.shape
        self._shape = (nx + 1, nz + 1)
        self._jet_m_s = np.zeros(nx) if jet_m_s is None else jet_m_s.ravel()
        self._inflow_m_s = inflow_m_s * obstacles.openness[0][0, 0]
        dx_m, _, dz_m = grid.widths_m
        gap_x_m, _, gap_z_m = grid.gaps_m
        same_x = sparse.eye_array(nx + 1)
        same_z = sparse.eye_array(nz + 1)
        self._change = sparse.vstack(
            [sparse.kron(same_x, _differences(nz)), sparse.kron(_differences(nx), same_z)]
        ).tocsr()
        self._change.eliminate_zeros()
        self._flow_along = sparse.vstack(
            [
                -sparse.kron(_across_nodes(nx), abs(_differences(nz)) / 2),
                sparse.kron(abs(_differences(nx)) / 2, _across_nodes(nz)),
            ]
        ).tocsr()
        self._length_m = np.concatenate([np.tile(dz_m, nx + 1), np.repeat(dx_m, nz + 1)])
        breadth_m = np.concatenate([np.repeat(gap_x_m, nz), np.tile(gap_z_m, nx)])
        openness = np.concatenate([obstacles.openness[axis].ravel() for axis in (0, 2)])
        self._is_closed = openness == 0
        # A link that a body cuts ends at the body, not at its buried node.
        open_share = np.where(self._is_closed, 1, np.maximum(openness, _LEAST_OPENNESS))
        self._conductance = breadth_m / (self._length_m * open_share)
        self._area_m2 = np.outer(gap_x_m, gap_z_m).ravel()
        self._circulation = -self._change.T @ _scaled(self._conductance, self._change)
        self._fix_walls(openness)

    def _joined(self, links: Mask) -> Indices:
        ends = abs(self._change[np.flatnonzero(links)])
        return np.asarray(connected_components(ends.T @ ends, directed=False)[1])

    def _fix_walls(self, openness: Field) -> None:
        """Set the nodes whose value is known, and number the unknowns.

        A board that touches nothing is one unknown: its value is whatever its equation demands.
        """
        obstacles = self._obstacles
        columns, layers = self._shape
        dx_m, _, dz_m = obstacles.grid.widths_m
        is_board = np.concatenate([obstacles.boarded[axis].ravel() for axis in (0, 2)])
        in_body = (abs(self._change).T @ (self._is_closed & ~is_board) > 0).reshape(self._shape)
        upright_openness = openness[: columns * (layers - 1)].reshape(columns, -1)
        in_body[:, :-1] |= (upright_openness > 0) & (upright_openness < 1 - 1e-4)
        in_body[:, 0] = True
        self._in_body = in_body
        self._is_wall = in_body | (abs(self._change).T @ is_board > 0).reshape(self._shape)
        blown_m2_s = np.concatenate([[0], np.cumsum(self._jet_m_s * dx_m)])
        known = np.where(in_body, -blown_m2_s[:, None], np.nan)
        known[0] = np.concatenate([[0], np.cumsum(self._inflow_m_s * dz_m)])
        known[:, -1] = known[0, -1]
        known = known.ravel()
        groups = self._joined(is_board)
        of_group = np.full(groups.max() + 1, np.nan)
        of_group[groups[np.isfinite(known)]] = known[np.isfinite(known)]
        known = np.where(np.isfinite(known), known, of_group[groups])
        nodes = np.flatnonzero(np.isnan(known))
        unknowns = np.unique(groups[nodes], return_inverse=True)[1]
        self._known = np.nan_to_num(known)
        self._to_nodes = csr_array(
            (np.ones(len(nodes)), (nodes, unknowns)), (len(known), unknowns.max() + 1)
        )

    def _irrotational(self) -> Floats:
        gather = self._to_nodes.T @ self._circulation
        solved = _factorised(gather @ self._to_nodes).solve(-(gather @ self._known))
        return np.asarray(self._known + self._to_nodes @ solved)

    def _flow(self, stream_m2_s: Floats, convergence: Convergence) -> Flow:
        grid = self._obstacles.grid
        through_m_s = np.where(self._is_closed, 0, self._change @ stream_m2_s / self._length_m)
        u, minus_w = np.split(through_m_s.astype(np.float32), [self._shape[0] * grid.shape[2]])
        flux = [
            u.reshape(grid.face_shape(0)),
            np.zeros(grid.face_shape(1), np.float32),
            -minus_w.reshape(grid.face_shape(2)),
        ]
        return Flow(self._obstacles, flux, convergence, stream_m2_s.reshape(self._shape))

    def potential(self) -> Flow:
        """Return the flow with no vorticity: that of Oladipo (2020, eq. 2.12), by its stream function."""
        return self._flow(self._irrotational(), Convergence(1, 0.0, True))

    def _shedding_nodes(self, edges_m: Sequence[tuple[float, float]]) -> Mask:
        """Return the jutting wall node at each sharp edge that has one, and the lips of jets."""
        grid = self._obstacles.grid
        is_free = np.pad(~self._is_wall, 1)
        juts = (is_free[:-2, 1:-1] | is_free[2:, 1:-1]) & (is_free[1:-1, :-2] | is_free[1:-1, 2:])
        x, z = np.nonzero(juts & self._is_wall)
        sheds = np.zeros(self._shape, bool)
        # A sloping board may end a node away from its tip. A step in a smooth slope is no edge.
        within_cells = np.where(self._in_body[x, z], 0.75, 1.45)
        for x_m, z_m in edges_m if len(x) else ():
            cells_away = np.hypot(
                x - np.interp(x_m, grid.x_edges_m, np.arange(self._shape[0])),
                z - np.interp(z_m, grid.z_edges_m, np.arange(self._shape[1])),
            )
            nearest = cells_away.argmin()
            sheds[x[nearest], z[nearest]] |= cells_away[nearest] < within_cells[nearest]
        slots = np.flatnonzero(self._jet_m_s)
        lips = np.zeros(self._shape, bool)
        for side in (0, 1):
            lips[slots + side, self._obstacles.floor[slots, 0]] ^= True
        return sheds | lips

    def separated(self, edges_m: Sequence[tuple[float, float]], viscosity_m2_s: float) -> Flow:
        """Return the steady flow that sheds vorticity at these (x, z) edges.

        Newton's method is held back at first by implicit steps in time, which grow as it settles.

        That is pseudo-transient continuation (Kelley and Keyes 1998). The flow is that of Biliaiev
        et al. (2016); the viscosity that makes it steady, and the blend of centred and upwind
        differences, are ours.
        """
        holds = ~self._is_wall | self._shedding_nodes(edges_m)
        holds[0] = False
        holds[:, -1] = False
        to_vorticity = _scaled(holds.ravel() / self._area_m2, self._circulation)
        entering = np.zeros(self._shape)
        shear_per_s = np.diff(self._inflow_m_s) / self._obstacles.grid.gaps_m[2][1:-1]
        entering[0, 1:-1] = shear_per_s * ~self._is_wall[0, 1:-1]
        entering_rise = self._change @ entering.ravel()
        to_rise = self._change @ to_vorticity
        spread = self._to_nodes
        gather = self._to_nodes.T.tocsr()
        mean = gather @ abs(self._change).T / 2
        net = gather @ self._change.T
        rise_by = to_rise @ spread
        flow_by = self._flow_along @ spread
        viscous = viscosity_m2_s * self._conductance
        wind_m_s = float(self._inflow_m_s.max())
        inertia = gather @ _scaled(wind_m_s * np.sqrt(self._area_m2), to_vorticity) @ spread

        stream = self._irrotational()
        courant = _FIRST_COURANT
        moved = np.inf
        for step in range(1, _MOST_STEPS + 1):
            flow = self._flow_along @ stream
            rise = to_rise @ stream + entering_rise
            # Centred differences where viscosity can keep them smooth, upwind ones in wide cells.
            mixing = (viscous**4 + (flow / 2) ** 4) ** 0.25
            residual = mean @ (flow * rise) + net @ (mixing * rise)
            jacobian = mean @ (_scaled(flow, rise_by) + _scaled(rise, flow_by)) + net @ (
                _scaled(mixing, rise_by) + _scaled(rise * (flow / 2 / mixing) ** 3 / 2, flow_by)
            )
            change = spread @ _factorised(jacobian + inertia / courant).solve(-residual)
            before = moved
            moved = float(np.abs(self._change @ change / self._length_m).max()) / wind_m_s
            if step > 1 and not moved < max(1.0, before):
                courant = courant / 4
                moved = before
                continue
            stream = stream + change
            if moved < _TOLERANCE and courant > 100 * _FIRST_COURANT:
                return self._flow(stream, Convergence(step, moved, True))
            courant *= float(np.clip(0.7 / max(moved, 1e-9), 1.5, 30))
        return self._flow(stream, Convergence(_MOST_STEPS, moved, False))
