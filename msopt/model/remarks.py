"""What a reader must know about the approximation of a nonlinear model."""

from collections.abc import Iterator, Sequence

import numpy as np

from msopt.arrays import Array
from msopt.errors import listed
from msopt.model.expansion import steady_name
from msopt.model.linearise import Linearisation
from msopt.model.ramsey import held_name
from msopt.model.randomness import long_run_shares, transition_matrix
from msopt.model.steady import Search, SteadyState, first_guesses, relative_gap
from msopt.model.values import Values, discount_factor

_MOVED = 1e-6  # the relative gap at which two steady states differ
_SHORT = 20  # periods that a regime is expected to last
_FAR = 0.1  # the relative change in an equation's slopes between two steady states
_LISTED = 4


def approximation_notes(model: Linearisation, values: Values) -> dict[str, str]:
    """What the steady state is and, under `welfare`, what the loss is."""
    spec = values.spec
    if spec.steady_state == "imposed":
        point = "the point under 'linearize', which is imposed as the steady state"
    elif model.ramsey:
        point = "the Ramsey steady state, where a committed planner would rest with no shocks"
        if len(spec.regimes) > 1 and not model.partition:
            point += " if each regime lasted for ever"
    elif model.partition:
        point = "where the economy would rest with no shocks"
    else:
        point = "where each regime would rest if it lasted for ever, with no shocks"
    if not model.ramsey and (held := model.steady.held):
        point += f" and {listed(held)} held at the value under 'linearize'"
    if model.partition:
        means = model.partition.perturbed(values)
        at_mean = f", with {listed(means)} at the long-run mean" if means else ""
        point += f"; all regimes share it (the partition method){at_mean}"
    if spec.logs:
        point += f"; every figure for {listed(spec.logs)} is a log"
    return {"steady_state": point} | ({"loss": _welfare_words(values)} if model.ramsey else {})


def _welfare_words(values: Values) -> str:
    spec = values.spec
    if discount_factor(values)[0] == 1:
        words = "the long-run mean utility lost per period against the Ramsey steady state"
    else:
        hidden = " (hidden ones from date 0)" if spec.hidden_shocks else ""
        words = (
            "the expected discounted utility lost against resting at the Ramsey steady state, "
            f"starting there, with past promises binding and shocks from date 1{hidden}"
        )
    words += (
        ". It is a second-order approximation, and includes terms that no policy changes, so it "
        "can be negative and policies are best compared by differences"
    )
    if len(spec.regimes) > 1:
        words += ". Under switching it is accurate only if the regimes' parameters are close"
    return words


def approximation_warnings(model: Linearisation, values: Values) -> Iterator[str]:
    """Each warning that holds at some valid point of `values`."""
    spec = values.spec
    if spec.steady_state == "imposed":
        if unmet := _unmet(model.steady, values, 0):
            yield (
                f"the imposed steady state does not solve {unmet}; as with Dynare's "
                "steady(nocheck), the model is expanded there and the residuals are dropped"
            )
    elif spec.steady_state == "stated":
        yield from _left_stated_values(model, values)
    if model.ramsey and (unmet := _unmet(model.steady, values, len(spec.equations))):
        yield (
            f"the Ramsey steady state does not solve {unmet}, so the rule leads away from the "
            "point where the model and welfare are expanded, and its figures are good only for "
            "a small gap; write its targets with steady_state()"
        )
    if spec.steady_state != "imposed":
        yield from _not_unique(model, values)
    if not model.partition and len(spec.regimes) > 1:
        yield from _short_and_far_apart(model.ramsey.held if model.ramsey else model.steady, values)


def _first(holds: Array, values: Values) -> tuple[int, int] | None:
    """The first valid point and its first regime at which any of `holds` (B, N, K) is true."""
    found = np.argwhere(holds & values.valid[:, None, None])
    return (int(found[0, 0]), int(found[0, 1])) if len(found) else None


def _stacked(levels: Sequence[Array], values: Values) -> Array:
    """(points, regimes or 1, names)."""
    return np.stack(np.broadcast_arrays(*levels, values.valid[:, None])[:-1], axis=-1)


def _by_point(search: Search, array: Array, values: Values) -> Array:
    array = array.reshape(*search.shape, *array.shape[1:])
    return np.broadcast_to(array, (len(values.valid), *array.shape[1:]))


def _differ(first: Array, second: Array) -> Array:
    return relative_gap(first, second) > _MOVED


def _unmet(steady: SteadyState, values: Values, skipped: int) -> str:
    """The equations, after the first `skipped`, that do not hold at the steady state."""
    rest = steady.at_rest(values.table)
    residuals, sizes = (_by_point(rest, each, values) for each in (rest.residuals, rest.sizes))
    unmet = np.abs(residuals) > _MOVED * sizes
    unmet[..., :skipped] = False
    if (at := _first(unmet, values)) is None:
        return ""
    rows = sorted(np.flatnonzero(unmet[at]), key=lambda row: -abs(residuals[at][row]))
    words = (f"{steady.equations[row].label} (off by {residuals[at][row]:.3g})" for row in rows)
    return listed(words, _LISTED) + values.in_regime(unmet, at)


def _left_stated_values(model: Linearisation, values: Values) -> Iterator[str]:
    """Under `welfare` the values are stated for the instruments' first guesses, as in Dynare."""
    spec, holder = model.steady.spec, held_name if model.ramsey else steady_name
    guesses, names = first_guesses(spec, values), list(spec.linearize or {})
    if not names:
        return
    stated, found = np.broadcast_arrays(
        _stacked([guesses[name] for name in names], values),
        _stacked([values.table[holder(name)] for name in names], values),
    )
    left = _differ(found, stated)
    if (at := _first(left, values)) is None:
        return
    gaps = relative_gap(found[at], stated[at])
    words = (
        f"{f'log({names[k]})' if names[k] in spec.logs else names[k]} is {found[at][k]:.7g} and "
        f"not {stated[at][k]:.7g}"
        for k in sorted(np.flatnonzero(left[at]), key=lambda k: -gaps[k])
    )
    yield (
        f"the stated steady state (Dynare's steady_state_model) does not solve the equations"
        f"{values.in_regime(left, at)}, so the model is expanded at one that does: "
        f"{listed(words, _LISTED)}"
    )


def _not_unique(model: Linearisation, values: Values) -> Iterator[str]:
    """A unit root, a use of steady_state() or a planner who can borrow may leave levels open."""
    steady = model.ramsey.optimal if model.ramsey else model.steady
    guesses = first_guesses(steady.spec, values)
    rest = steady.at_rest(values.table)
    names = [name for name in rest.unknowns if name in guesses]
    with np.errstate(all="ignore"):
        scaled = rest.slopes[0] / rest.sizes[..., None]
        scaled /= (rest.slopes[1] / rest.sizes[..., None]).max(axis=1, keepdims=True)
    _, roots, directions = np.linalg.svd(np.where(np.isfinite(scaled), scaled, 0.0))
    loose = ((np.abs(directions) > 1e-6) & (roots < 1e-12)[..., None]).any(axis=1)
    moved = _by_point(rest, loose[:, : len(names)], values) & _differ(
        _stacked([values.table[steady_name(name)] for name in names], values),
        _stacked([guesses[name] for name in names], values),
    )
    if (at := _first(moved, values)) is not None:
        yield (
            f"the steady state is not unique{values.in_regime(moved, at)}, and the first guesses "
            f"are not one, so the level found for {listed(np.array(names)[moved[at]], _LISTED)} "
            "is one of many near them; to choose, give guesses that solve the equations"
        )


def _short_and_far_apart(steady: SteadyState, values: Values) -> Iterator[str]:
    """A regime's equations are used where the last one left off, with the slopes of its own rest.

    So distance is measured by how much the long-run slopes differ at the other regime's steady
    state, which no choice of units affects.
    """
    spec, table = steady.spec, values.table
    levels = {steady_name(n): table[steady_name(n)] for n in spec.variables + spec.instruments}
    if all(level.shape[1] == 1 for level in levels.values()):
        return
    count, P = len(spec.regimes), transition_matrix(values)
    regimes = np.arange(count)
    short = (P[:, regimes, regimes] < 1 - 1 / _SHORT - 1e-9) & (long_run_shares(values) > 0)
    if not short.any():
        return
    levels = {n: np.broadcast_to(level, (len(level), count)) for n, level in levels.items()}
    own = steady.at_rest(table | levels)
    for turn in range(1, count):
        before = np.roll(regimes, turn)
        other = steady.at_rest(table | {name: level[:, before] for name, level in levels.items()})
        distance = np.abs(other.x - own.x)[:, None]
        (here, gross), there = own.slopes, other.slopes[0]
        with np.errstate(all="ignore"):
            steepest = np.fmax(np.abs(here), np.abs(there)) + _MOVED * gross
            bends = np.abs(there - here) * distance / (steepest * distance).sum(2, keepdims=True)
        bends = _by_point(own, np.where(distance > 1e-9, np.nan_to_num(bends), 0.0), values)
        far = (bends.sum(axis=-1) > _FAR) & (short & (P[:, before, regimes] > 0))[..., None]
        if (at := _first(far, values)) is not None:
            point, regime = at
            name = own.unknowns[int(bends[at].max(axis=0).argmax())]
            level = levels[steady_name(name)][point % len(levels[steady_name(name)])]
            yield (
                f"regime '{spec.regimes[regime]}' lasts only "
                f"{1 / (1 - P[point % len(P), regime, regime]):.3g} periods on average, and its "
                f"steady state is far from that of '{spec.regimes[before[regime]]}' ({name} is "
                f"{level[regime]:.4g} against {level[before[regime]]:.4g}), so the economy may "
                "seldom be near the points of expansion; compare with 'expansion: partition'"
            )
            return
