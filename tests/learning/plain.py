"""Policy with two hidden regimes by plain methods, which share no code with msopt.

Each model is typed in from its equations, with unit vectors for symbols: the state s, which ends
with last period's multipliers and a constant; the controls c, which are the instrument, the
expectations z and their multipliers; and standard normal shocks e. A belief p is the chance of the
first regime. The methods are those of Svensson and Williams (2007), section 2.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline


def square(row):
    return np.outer(row, row)


class Economy:
    """Each regime has a `loss`, `outcomes` that are seen, a `next` state and `leads`."""

    def __init__(self, regimes, P, discount):
        self.P, self.discount = np.array(P), discount
        self.loss, self.outcomes, self.next = (
            np.array([regime[key] for regime in regimes]) for key in ("loss", "outcomes", "next")
        )
        self.states, size = self.next.shape[1:]
        self.leads = np.reshape([regime["leads"] for regime in regimes], (2, -1, size))
        promises, unit = self.leads.shape[1], np.eye(size)
        self.z = slice(self.states + 1, self.states + 1 + promises)
        self.known = self.z.stop + promises  # the length of v = (s, c)
        past = unit[self.states - 1 - promises : self.states - 1]
        new = unit[self.z.stop : self.known]
        terms = past.T @ self.leads / discount - new.T @ unit[self.z]
        self.lagrangian = self.loss + (terms + terms.mT) / 2

    def mean_form(self, form):
        """The mean over e of a quadratic form in (v, e), as one in v."""
        n, mean = self.known, form[..., : self.known, : self.known].copy()
        mean[..., self.states - 1, self.states - 1] += np.einsum("...ee", form[..., n:, n:])
        return mean

    def with_future(self, flow, V):
        later = np.einsum("ij,...jxy->...ixy", self.P, V)
        return self.mean_form(flow + self.discount * self.next.mT @ later @ self.next)

    def without_learning(self, p, periods=600, observed=False):
        """By backward induction: v as a matrix on s, and the loss from the zero state, at each p.

        With `observed`, the two points are the regimes, and each is known for ever after.
        """
        beliefs, k = [np.stack([p, np.subtract(1, p)], axis=-1)], self.states
        for _ in range(periods):
            beliefs.append(beliefs[-1] if observed else beliefs[-1] @ self.P)
        dual = loss = np.zeros((2, k, k))
        rule = np.tile(np.eye(self.known, k), (len(p), 1, 1))
        for weights in reversed(beliefs):
            K = self.with_future(self.lagrangian, dual)
            mean = (weights[..., None, None] * K).sum(axis=1)
            rule[:, k:] = -np.linalg.solve(mean[:, k:, k:], mean[:, k:, :k])
            G = rule if observed else rule[:, None]
            dual, loss = G.mT @ K @ G, G.mT @ self.with_future(self.loss, loss) @ G
            dual = (dual + dual.mT) / 2
        return rule, (beliefs[0] * loss[..., -1, -1]).sum(axis=-1)

    def long_run(self):
        """Without learning: the shares, the rule, and the moments of (v, e) times each share."""
        shares = np.linalg.matrix_power(self.P, 4096)[0]
        [rule], _ = self.without_learning(shares[:1])
        X = shares[:, None, None] * square(np.eye(self.states)[-1])
        moments = shares[:, None, None] * np.eye(self.next.shape[-1])
        for _ in range(3000):
            moments[:, : self.known, : self.known] = rule @ X @ rule.T
            X = np.einsum("ij,ixy->jxy", self.P, self.next @ moments @ self.next.mT)
        return shares, rule, moments

    def long_run_gaps(self):
        """Without learning: how far z is from the mean of its leads, as a share of z."""
        (shares, rule, moments), n, k = self.long_run(), self.known, self.states
        leads, moves = self.leads[..., :n] @ rule, self.next[..., :n] @ rule
        z, X = rule[self.z], moments.sum(axis=0)[:k, :k]
        gap = z - np.einsum("i,ij,jlx,ixy->ly", shares, self.P, leads, moves)
        return np.sqrt(np.diag(gap @ X @ gap.T) / np.diag(z @ X @ z.T))

    def adaptive_rule(self):
        """v as a function of s and p."""
        knots = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
        rule = CubicSpline(knots, self.without_learning(knots, 300)[0])
        return lambda s, p: (rule(p) @ s[..., None])[..., 0]

    def step(self, v, p, e):
        """The next s and p, by (point, true regime, draw of e). This is Bayes' rule."""
        n, v = self.known, v[:, None, None]
        shocks, means = self.outcomes[..., n:], v @ self.outcomes[..., :n].mT
        seen, logs = means + e @ shocks.mT, []
        for regime, variance in enumerate(shocks @ shocks.mT):
            error = seen - means[:, [regime]]
            distance = (error @ np.linalg.inv(variance) * error).sum(axis=-1)
            logs.append(-(distance + np.linalg.slogdet(variance)[1]) / 2)
        ratio, p = np.exp(np.clip(logs[0] - logs[1], -300, 300)), p[:, None, None]
        after = p * ratio / (p * ratio + (1 - p))
        s = v @ self.next[..., :n].mT + e @ self.next[..., n:].mT
        return s, after * self.P[0, 0] + (1 - after) * self.P[1, 0]

    def simulate(self, paths, periods, p):
        """s and p under adaptive policy from the zero state, (periods, paths, ...)."""
        random, rule, every = np.random.default_rng(0), self.adaptive_rule(), np.arange(paths)
        visited = [(np.tile(np.eye(self.states)[-1], (paths, 1)), np.resize(p, paths))]
        for _ in range(periods - 1):
            s, p = visited[-1]
            e = random.normal(size=(paths, 1, 1, self.next.shape[-1] - self.known))
            regime = np.where(random.random(paths) < p, 0, 1)
            visited.append([each[every, regime, 0] for each in self.step(rule(s, p), p, e)])
        return tuple(map(np.array, zip(*visited, strict=True)))


@dataclass
class Projection:
    """Functions of (s, p) as products of two bases, fitted at the points `s` and `p`."""

    economy: Economy
    s: np.ndarray
    p: np.ndarray
    state_basis: object
    belief_basis: object
    nodes: tuple  # of the Gauss-Hermite quadrature, for each shock

    def __post_init__(self):
        rules = [np.polynomial.hermite_e.hermegauss(count) for count in self.nodes]
        self.e = np.array([*itertools.product(*(nodes for nodes, _ in rules))])
        weights = np.prod([*itertools.product(*(weights for _, weights in rules))], axis=1)
        self.beliefs = np.stack([self.p, 1 - self.p], axis=1)
        self.weights = (self.beliefs[..., None] * weights / weights.sum()).reshape(len(self.p), -1)
        self.here = self.basis(self.s, self.p)
        self.fit = np.linalg.pinv(self.here)

    def basis(self, s, p):
        return (self.state_basis(s)[:, :, None] * self.belief_basis(p)[:, None]).reshape(len(p), -1)

    def ahead(self, v):
        """The mean of next period's basis at each point."""
        s, p = self.economy.step(v, self.p, self.e)
        states = self.state_basis(s.reshape(len(v), -1, s.shape[-1])) * self.weights[..., None]
        return (states.mT @ self.belief_basis(p.reshape(len(v), -1))).reshape(len(v), -1)

    def flow(self, form, v):
        return np.einsum("ni,inx,nx->n", self.beliefs, v @ self.economy.mean_form(form), v)

    def value(self, flow, v):
        """The coefficients of the discounted sum of `flow`, if v is chosen at the points."""
        moves = self.economy.discount * self.fit @ self.ahead(v)
        return np.linalg.solve(np.eye(len(moves)) - moves, self.fit @ flow)

    def total(self, flow, v, p):
        """That sum from the zero state, at each belief of `p`."""
        zero = np.tile(np.eye(self.economy.states)[-1], (np.size(p), 1))
        totals = self.basis(zero, np.atleast_1d(p)) @ self.value(flow, v)
        return totals if np.ndim(p) else totals.item()

    def loss(self, v, p):
        return self.total(self.flow(self.economy.loss, v), v, p)

    def adaptive(self):
        return self.economy.adaptive_rule()(self.s, self.p)

    def gap(self, v):
        """The mean of next period's leads, less z."""
        leads = np.einsum("ni,ilx,nx->nl", self.beliefs, self.economy.leads[..., : v.shape[1]], v)
        return self.ahead(v) @ (self.fit @ leads) - v[:, self.economy.z]

    def with_rational_public(self, v, damping=0):
        """The same instrument and multipliers, with the gap closed by Gauss-Newton steps in z.

        Where many z would close it, `damping` keeps to one that is near.
        """
        v, z, Q = v.copy(), self.economy.z, np.linalg.qr(self.here)[0]
        slopes = np.einsum("ni,ilz->lzn", self.beliefs, self.economy.leads[..., z])
        for _ in range(4):
            mean, gap = Q.T @ self.ahead(v) @ self.fit, self.gap(v).T @ Q
            J = np.eye(gap.size) - np.block([[mean * each @ Q for each in row] for row in slopes])
            move = np.linalg.solve(J.T @ J + damping * np.eye(gap.size), J.T @ gap.ravel())
            v[:, z] += Q @ move.reshape(gap.shape).T
        return v

    def bayesian(self):
        """With leads: policy iteration, with a Newton step towards the saddle point each time."""
        economy, v = self.economy, self.adaptive()
        nudges = 1e-3 * np.eye(economy.known)[economy.states :]
        for _ in range(5):
            V = self.value(self.flow(economy.lagrangian, v), v)

            def gradient(v, V=V):
                def total(v):
                    return self.flow(economy.lagrangian, v) + economy.discount * self.ahead(v) @ V

                return np.stack([total(v + h) - total(v - h) for h in nudges], axis=-1)

            slope = gradient(v)
            curvature = np.stack([gradient(v + h) - slope for h in nudges], axis=-1)
            v = v - np.linalg.solve(curvature, slope[..., None])[..., 0] @ nudges
        return v

    def bayesian_by_search(self, choices):
        """Without leads: value iteration, which tries each of `choices` at every point."""
        economy, points = self.economy, np.arange(len(self.p))
        tried = np.array([np.column_stack([self.s, np.resize(i, len(self.p))]) for i in choices])
        flows = np.array([self.flow(economy.loss, v) for v in tried])
        moves = economy.discount * np.array([self.ahead(v) for v in tried])
        V = np.zeros(len(self.fit))
        for _ in range(25):
            best = (flows + moves @ V).argmin(axis=0)
            flow, move = self.fit @ flows[best, points], self.fit @ moves[best, points]
            for _ in range(10):
                V = flow + move @ V
        return tried[best, points]


def splines(knots):
    return CubicSpline(knots, np.eye(len(knots)))


def on_grid(economy, states, state_basis, beliefs):
    """For a state that is one number and the constant, with splines over beliefs."""
    x, p = np.reshape(np.meshgrid(states, beliefs), (2, -1))
    s = np.column_stack([x, np.ones_like(x)])
    return Projection(economy, s, p, lambda s: state_basis(s[..., 0]), splines(beliefs), (25,))


def multiplier(persistence, effects, P, knots):
    """BACKWARD and LEARNABLE. The regime here is the one that moves the next x."""
    x, one, i, e = np.eye(4)
    later = [persistence * x + b * i + e for b in effects]
    loss = square(x) + 0.1 * square(i)
    regimes = [{"loss": loss, "outcomes": [y], "next": [y, one], "leads": []} for y in later]
    # The value is even in x, and nearly quadratic far out.
    sizes = 1.5 * np.sinh(np.linspace(0, 2.6, knots))
    spline = splines(sizes)

    def basis(x):
        return (25 + x**2)[..., None] * spline(np.minimum(np.abs(x), sizes[-1]))

    beliefs = (1 - np.cos(np.linspace(0, np.pi, knots + 2))) / 2
    return on_grid(Economy(regimes, P, 0.95), sizes, basis, beliefs)


def stalling():
    one, i, e = np.eye(3)
    regimes = [
        {"loss": square(x), "outcomes": [x], "next": [one], "leads": []}
        for x in (4 * one - i + e, -one + i + e)
    ]
    p = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    economy = Economy(regimes, np.eye(2), 0.95)
    return Projection(economy, np.ones((len(p), 1)), p, np.ones_like, splines(p), (31,))


def phillips():
    _, one, y, z, promise, e = np.eye(6)

    def regime(kappa):
        pi = z + kappa * y + 0.5 * one + 0.5 * e
        loss = square(pi) + 0.25 * square(y)
        return {"loss": loss, "outcomes": [pi], "next": [promise, one], "leads": [0.9 * pi]}

    economy = Economy([regime(0.2), regime(0.8)], [[0.95, 0.05], [0.05, 0.95]], 0.9)
    promises = np.linspace(0, 5, 11)
    return on_grid(economy, promises, splines(promises), np.linspace(0.05, 0.95, 25))


def section_4():
    g, _, _, one, i, z_pi, z_y, promise_pi, promise_y, e_pi, e_y, e_g = np.eye(12)

    def regime(gamma, sigma):
        y = z_y - sigma * i + 0.5 * e_y + 0.5 * g
        pi = z_pi + gamma * y + 0.5 * e_pi
        return {
            "loss": square(pi) + 2 * gamma * square(y) + 0.236 * square(i),
            "outcomes": [pi, y],
            "next": [0.5 * g + e_g, promise_pi, promise_y, one],
            "leads": [0.99 * pi, y + sigma * pi],
        }

    return Economy([regime(0.024, 6.37), regime(0.075, 1)], [[0.98, 0.02], [0.02, 0.98]], 0.99)


def with_polynomials(economy):
    """For section 4, whose grid would be too large: quadratics in s, on simulated points."""
    s, p = (each[::10] for each in economy.simulate(200, 100, [0, 0.5, 1]))
    powers = np.array([*itertools.combinations_with_replacement(range(economy.states), 2)])
    scale = np.sqrt((s**2).mean(axis=(0, 1)))
    return Projection(
        economy,
        s.reshape(p.size, -1),
        p.ravel(),
        lambda s: (s / scale)[..., powers].prod(axis=-1),
        lambda p: np.polynomial.chebyshev.chebvander(2 * p - 1, 5),
        (2, 7, 3),
    )


def linde():
    pi1, y1, y2, i1, _, _, one, i, z_pi, z_y, promise_pi, promise_y, e_pi, e_y = np.eye(14)

    def regime(omega, gamma, b_f, b_r, b_y, c_pi, c_y):
        y = z_y + (1 - b_f) * (b_y * y1 + (1 - b_y) * y2) - b_r * i + c_y * e_y
        pi = z_pi + (1 - omega) * pi1 + gamma * y + c_pi * e_pi
        return {
            "loss": square(pi) + square(y) + 0.2 * square(i - i1),
            "outcomes": [pi, y, i],
            "next": [pi, y, y1, i, promise_pi, promise_y, one],
            "leads": [omega * pi, b_f * y + b_r * pi],
        }

    regimes = [
        regime(0.3272, 0.0580, 0.4801, 0.0114, 1.5308, 1.0621, 0.5080),
        regime(0, 0.0432, 0, 0.0380, 1.2538, 0.8301, 0.5769),
    ]
    return Economy(regimes, [[0.9579, 0.0421], [0.0169, 0.9831]], 1)
