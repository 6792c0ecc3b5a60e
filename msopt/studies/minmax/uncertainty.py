"""Read and check what is uncertain: the assumptions to choose from, and the possible truths."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError, listed, within
from msopt.policies.demands import chunk_size
from msopt.policies.problem import Problem
from msopt.studies.grid import Axis, Grid
from msopt.studies.minmax.priors import Prior, node_count, parse_prior, product, quadrature

_NODES = (12, 12, 8, 5, 4, 3)  # for each prior, by the number of priors
_COARSE = (9, 6, 4, 3, 2)  # assumed values for each, from which the search starts


@dataclass(frozen=True)
class Uncertainty:
    """Grids over the same names. With priors, `true` has their `nodes` quadrature nodes."""

    assumed: Grid
    true: Grid
    priors: Mapping[str, Prior]
    nodes: int | None

    def __post_init__(self) -> None:
        if len(self.assumed) * len(self.true) > limits.MINMAX_PAIRS:
            raise InputError(
                f"the grid has {len(self.assumed):,} assumed and {len(self.true):,} true points, "
                f"beyond the limit of {limits.MINMAX_PAIRS:,} pairs; use larger steps"
            )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.assumed.axes)

    def weights(self) -> Array | None:
        return quadrature(self.priors, self.nodes)[1] if self.nodes else None

    def extremes(self) -> Array:
        """The corners of the priors' support."""
        return product(prior.extremes() for prior in self.priors.values())


def read_uncertainty(
    both: Mapping[str, Axis],
    assumed: Mapping[str, Axis],
    true: Mapping[str, Axis],
    priors: Mapping[str, str],
    nodes: int | None,
) -> Uncertainty:
    names = list(dict.fromkeys([*both, *assumed, *true, *priors]))
    if not names:
        raise InputError("name what is uncertain, as in --p 0:1:0.1 or --prior 'p=beta(2,8)'")
    if len(names) > limits.MINMAX_PARAMETERS:
        raise InputError(f"at most {limits.MINMAX_PARAMETERS} values can be uncertain at once")
    assumed, truths = {**both, **assumed}, {**both, **true}
    if priors:
        if unweighted := [name for name in names if name not in priors or name in true]:
            raise InputError(
                f"with --prior, the true values of {listed(unweighted)} need a prior too and no "
                "grid: use uniform(low,high) or discrete(value,...)"
            )
        return _under_priors({n: parse_prior(n, priors[n]) for n in names}, assumed, nodes)
    if nodes is not None:
        raise InputError("--nodes sets the quadrature of a prior, so it needs --prior")
    for side, axes in (("assumed", assumed), ("true", truths)):
        if missing := [name for name in names if name not in axes]:
            raise InputError(
                f"'{missing[0]}' has no {side} values; add --{side} {missing[0]}=VALUES"
            )
    sides = ({name: axes[name] for name in names} for axes in (assumed, truths))
    first, second = (Grid.of(axes, limits.MINMAX_POINTS) for axes in sides)
    return Uncertainty(_distinct(first), _distinct(second), {}, None)


def _under_priors(
    priors: Mapping[str, Prior], assumed: Mapping[str, Axis], nodes: int | None
) -> Uncertainty:
    default, coarse = (sizes[min(len(priors), len(sizes)) - 1] for sizes in (_NODES, _COARSE))
    nodes = within(default if nodes is None else nodes, 1, limits.PRIOR_NODES, "--nodes")
    if node_count(priors, nodes) > limits.MINMAX_POINTS:
        raise InputError(
            f"the priors have {node_count(priors, nodes):,} nodes together, beyond the limit of "
            f"{limits.MINMAX_POINTS:,}; use fewer --nodes"
        )

    def candidates(name: str, prior: Prior) -> Axis:
        if name in assumed:
            return assumed[name]
        values = np.append(np.linspace(prior.low, prior.high, coarse), np.dot(*prior.nodes(nodes)))
        return np.unique([float(f"{value:.12g}") for value in values])

    start = Grid.of({k: candidates(k, prior) for k, prior in priors.items()}, limits.MINMAX_POINTS)
    true = Grid({name: prior.nodes(nodes)[0] for name, prior in priors.items()})
    return Uncertainty(_distinct(start), true, priors, nodes)


def _distinct(grid: Grid) -> Grid:
    return Grid({name: np.array(list(dict.fromkeys(v.tolist()))) for name, v in grid.axes.items()})


def rows_of(grid: Grid) -> Array:
    """(points, names)."""
    return np.stack(list(grid.points(np.arange(len(grid))).values()), axis=1)


def defined(problem: Problem, grid: Grid) -> Array:
    """Which points define a model. A value that does so in no combination is refused."""
    points = rows_of(grid)
    valid = _valid(problem, grid, points)
    for column in points.T if not valid.all() else ():
        if len(hopeless := np.flatnonzero(~np.isin(column, column[valid]))):
            _explain(problem, grid, points[hopeless[0]], "the grid")
    return valid


def require_support(problem: Problem, found: Uncertainty) -> None:
    """Refuse priors that give some probability to values that define no model."""
    points = np.vstack([found.extremes(), rows_of(found.true)])
    if len(invalid := np.flatnonzero(~_valid(problem, found.true, points))):
        for point in (points[invalid[0]].round(7), points[invalid[0]]):  # the tidier if it fails
            _explain(problem, found.true, point, "the prior")


def point_words(names: tuple[str, ...], point: Array) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, point, strict=True))


def _valid(problem: Problem, grid: Grid, points: Array) -> Array:
    size = 4 * chunk_size(problem.layout)
    blocks = np.split(points, range(size, len(points), size))
    givens = (dict(zip(grid.axes, block.T, strict=True)) for block in blocks)
    return np.concatenate([problem.space(given, strict=False).valid for given in givens])


def _explain(problem: Problem, grid: Grid, point: Array, source: str) -> None:
    try:
        problem.space(dict(zip(grid.axes, point[:, None], strict=True)))
    except InputError as error:
        where = point_words(tuple(grid.axes), point)
        raise InputError(f"{source} reaches {where}, where {error.message}") from None
