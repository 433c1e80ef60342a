"""The slow and obvious algebra that the fast code is tested against. It imports nothing of mvhp."""

import json
import tempfile
from pathlib import Path

import numpy as np
from scipy import linalg, optimize


def differences(periods):
    return np.diff(np.eye(periods), 2, axis=0)


def loglik(y, noise, slope):
    """Density of the second differences; with gaps, the missing values are integrated out."""
    periods, d = y.shape
    matrix = np.kron(differences(periods), np.eye(d))
    cov = matrix @ np.kron(np.eye(periods), noise) @ matrix.T + np.kron(np.eye(periods - 2), slope)
    factor = np.linalg.cholesky(cov)
    gaps = np.isnan(y.ravel())
    white = linalg.solve_triangular(factor, matrix @ np.nan_to_num(y.ravel()), lower=True)
    total = -np.log(np.diag(factor)).sum() - (len(white) - gaps.sum()) * np.log(2 * np.pi) / 2
    if gaps.any():
        q, r = np.linalg.qr(linalg.solve_triangular(factor, matrix[:, gaps], lower=True))
        white = white - q @ (q.T @ white)
        total -= np.log(np.abs(np.diag(r))).sum()
    return total - white @ white / 2


def smooth(y, noise, slope):
    """Trend and standard error by universal kriging, with a free straight line for each series."""
    periods, d = y.shape
    sums = np.linalg.pinv(differences(periods))
    signal = np.kron(sums @ sums.T, slope)
    lines = np.kron(np.vander(np.linspace(-1, 1, periods), 2), np.eye(d))
    seen = ~np.isnan(y.ravel())
    cov = (signal + np.kron(np.eye(periods), noise))[np.ix_(seen, seen)]
    system = np.block([[cov, lines[seen]], [lines[seen].T, np.zeros((2 * d, 2 * d))]])
    targets = np.vstack([signal[seen], lines.T])
    weights = np.linalg.solve(system, targets)
    trend = weights[: seen.sum()].T @ y.ravel()[seen]
    variance = np.diag(signal) - (weights * targets).sum(axis=0)
    return trend.reshape(y.shape), np.sqrt(np.maximum(variance, 0)).reshape(y.shape)


def scalar_fit(series):
    """The best (noise, slope) of one series, from a fine grid and a polish."""
    count = np.isfinite(series).sum() - 2

    def profile(angle):
        noise, slope = np.array([[[np.cos(angle) ** 4]], [[np.sin(angle) ** 4]]])
        base = loglik(0 * series[:, None], noise, slope)
        scale = 2 * (base - loglik(series[:, None], noise, slope)) / count
        return count * np.log(scale) / 2 - base, scale * np.array([noise.item(), slope.item()])

    angles = np.linspace(0, np.pi / 2, 120)
    k = np.argmin([profile(angle)[0] for angle in angles])
    bounds = angles[max(k - 1, 0)], angles[min(k + 1, 119)]
    found = optimize.minimize_scalar(
        lambda angle: profile(angle)[0], bounds=bounds, options={"xatol": 1e-12}
    )
    return profile(found.x)[1]


def best_loglik(y, starts, rank=None):
    """The highest likelihood that BFGS finds on a complete panel, from (noise, slope) pairs."""
    periods, d = y.shape
    matrix = differences(periods)
    eigenvalues, vectors = np.linalg.eigh(matrix @ matrix.T)
    z = vectors.T @ matrix @ y

    def objective(flat):
        a, b = np.split(flat.reshape(d, -1), [d], axis=1)
        covs = eigenvalues[:, None, None] * (a @ a.T) + b @ b.T
        inverse = np.linalg.inv(covs)
        r = np.einsum("fij,fj->fi", inverse, z)
        value = np.linalg.slogdet(covs)[1].sum() + np.vdot(r, z) + z.size * np.log(2 * np.pi)
        rate = inverse - r[:, :, None] * r[:, None]
        parts = np.tensordot(eigenvalues, rate, 1) @ a, rate.sum(axis=0) @ b
        return value / 2, np.hstack(parts).ravel()

    def root(cov, keep):
        values, vectors = np.linalg.eigh(cov)
        return (vectors * np.sqrt(np.maximum(values, 1e-8)))[:, ::-1][:, :keep]

    flats = [np.hstack([root(noise, d), root(slope, rank)]).ravel() for noise, slope in starts]
    return max(-optimize.minimize(objective, flat, jac=True, method="BFGS").fun for flat in flats)


def responses(periods, cycle_ar=None, seasons=None):
    """For each part, from its definition: pairs of matrices, which take unit shocks to the part
    and give the date of each shock. A date of -1 lies before the sample."""
    t = np.arange(periods)
    walk = np.tril(np.ones((periods, periods)))
    found = {"noise": [(np.eye(periods), t)], "level": [(walk, t)]}
    found["slope"] = [(np.tril(walk, -1) @ walk, t)]
    if cycle_ar:
        step = np.array([cycle_ar, (1, 0)])
        powers = np.array([np.linalg.matrix_power(step, h)[0] for h in range(periods + 1)])
        start = np.linalg.cholesky(linalg.solve_discrete_lyapunov(step, np.diag([1.0, 0])))
        found["cycle"] = [
            (np.tril(linalg.toeplitz(powers[:-1, 0])), t),
            (powers[1:] @ start, [-1, -1]),
        ]
    if seasons:
        angles = 2 * np.pi * np.arange(1, seasons // 2 + 1) / seasons
        found["seasonal"] = [
            (walk * wave(np.subtract.outer(t, t) * a), t)
            for a in angles
            for wave in (np.cos, np.sin)
        ]
    return found


def covariance(pairs, cov, scales=None):
    """Of all cells, where the shocks of each date and series are ``scales`` times as large."""
    d = len(cov)
    sizes = np.ones((len(pairs[0][0]) + 1, d))
    sizes[:-1] = 1 if scales is None else scales
    total = 0
    for response, dates in pairs:
        moved = np.kron(response, np.eye(d)) * sizes[dates].ravel()
        total = total + moved @ np.kron(np.eye(len(dates)), cov) @ moved.T
    return total


def common_cycle(periods, given, scales):
    """The covariances of the cycles and the slopes' sums, under the entries of a model file."""
    d, lags, total = len(given["roles"]), given["lags"], {"cycle": 0, "slope": 0}
    early = np.ones((lags[-1], 1))
    sizes = np.vstack([early, scales.get("common", np.ones((periods, 1)))[:, :1]])
    path = covariance(responses(len(sizes), given["cycle_ar"])["cycle"], np.eye(1), sizes)
    shifts = [np.eye(periods, len(sizes), lags[-1] - lag) for lag in lags]
    readout = sum(
        np.kron(s, a[:, None]) for s, a in zip(shifts, np.transpose(given["loadings"]), strict=True)
    )
    total["cycle"] = readout @ path @ readout.T
    if "fading_loadings" in given:
        fades = responses(periods, (given["common_fading_root"], 1e-9))["cycle"]
        size = scales.get("common_fading", np.ones((periods, 1)))[:, :1]
        path = covariance(fades, np.eye(1), size)
        total["cycle"] += np.kron(path, np.outer(*[given["fading_loadings"]] * 2))
    for k, alone in enumerate(np.eye(d)):
        if "own_cov" in given:
            own = responses(periods, tuple(given["own_ar"][k]))["cycle"]
            total["cycle"] += covariance(own, np.diag(alone) * given["own_cov"], scales.get("own"))
        kept, apart = given["damping"][k], np.abs(np.subtract.outer(*[np.arange(periods)] * 2))
        slopes = (
            kept**apart / (1 - kept**2) if kept < 1 else np.minimum.outer(*[np.arange(periods)] * 2)
        )
        sums = np.tril(np.ones((periods, periods)), -1)
        total["slope"] += np.kron(sums @ slopes @ sums.T, np.diag(alone) * given["slope_cov"])
    return total


class Kriging:
    """Any model by generalised least squares on all cells, with flat priors for start and effects.

    ``effects`` are (series, shape, whether it belongs to the trend). A value of a series with a
    span is the mean of so many periods. ``judgements`` are (readout, row, series, value, se).
    """

    def __init__(
        self,
        y,
        covs,
        cycle_ar=None,
        seasons=None,
        effects=(),
        spans=None,
        judgements=(),
        scales=None,
        given=None,
    ):
        self.shape = periods, d = y.shape
        t, cells = np.arange(periods), periods * d
        over_time = responses(periods, cycle_ar, seasons)
        part = {
            name: covariance(over_time[name], cov, (scales or {}).get(name))
            for name, cov in covs.items()
        }
        walks = np.zeros(d, bool)
        if given:
            part, walks = common_cycle(periods, given, scales or {}), np.less(given["damping"], 1)
            walks &= np.logical_not(given.get("drifts", False))
            part |= {k: covariance(over_time[k], v, (scales or {}).get(k)) for k, v in covs.items()}
        line = np.column_stack([np.ones(periods), t / periods])
        season = (t[:, None] % (seasons or 1) == np.arange(1, seasons or 1)) - 1 / (seasons or 1)
        shapes = np.zeros((periods, d, len(effects)))
        for k, (series, shape, _) in enumerate(effects):
            shapes[:, series, k] = shape
        shapes = shapes.reshape(cells, -1)
        shifts = shapes * np.array([in_trend for *_, in_trend in effects], float)

        # The unknowns are four random vectors, then the flat coefficients.
        zero = np.zeros((cells, cells))
        trend = part["slope"] + part.get("level", zero)
        prior = linalg.block_diag(
            trend, part.get("seasonal", zero), part.get("cycle", zero), part["noise"]
        )

        def readout(picks, lines, seasonals, columns):
            flat = [
                np.kron(line * lines, np.eye(d))[:, np.append(np.ones(d, bool), ~walks)],
                np.kron(season * seasonals, np.eye(d)),
                columns,
            ]
            return np.hstack([np.kron(picks, np.eye(cells)), *flat])

        self.rows = rows = {
            "trend": readout([1, 0, 0, 0], 1, 0, shifts),
            "seasonal": readout([0, 1, 0, 0], 0, 1, 0 * shapes),
            "persistent": readout([0, 0, 1, 0], 0, 0, 0 * shapes),
            "cycle": readout([0, 0, 1, 1], 0, 0, 0 * shapes),
            "signal": readout([1, 1, 0, 0], 1, 1, shapes),
            "filled": readout([1, 1, 1, 1], 1, 1, shapes),
        }
        rows["growth"] = rows["trend"] - np.roll(rows["trend"], d, axis=0)
        rows["coefficients"] = np.eye(rows["trend"].shape[1])[
            rows["trend"].shape[1] - len(effects) :
        ]
        spans = np.broadcast_to(1 if spans is None else spans, y.shape)
        seen = np.argwhere(~np.isnan(y))
        design = [
            rows["filled"][(r - np.arange(spans[r, k])) * d + k].mean(axis=0) for r, k in seen
        ]
        design += [rows[name][r * d + k] for name, r, k, *_ in judgements]
        values = np.array([*y[~np.isnan(y)], *(each[3] for each in judgements)])
        random, flat = np.hsplit(np.array(design), [4 * cells])
        errors = np.array([0] * len(seen) + [each[4] for each in judgements])
        cov = random @ prior @ random.T + np.diag(errors**2.0)
        self.system = np.block([[cov, flat], [flat.T, np.zeros((flat.shape[1],) * 2)]])
        self.prior, self.crossed = prior, random @ prior
        self.values = np.pad(values, (0, flat.shape[1]))

        contrasts = linalg.null_space(flat.T)
        z, of_z = contrasts.T @ values, contrasts.T @ cov @ contrasts
        self.loglik = -(len(z) * np.log(2 * np.pi) + np.linalg.slogdet(of_z)[1]) / 2
        self.loglik -= (z @ np.linalg.solve(of_z, z) + np.linalg.slogdet(flat.T @ flat)[1]) / 2
        start = np.hstack([line, season])
        for own in (np.delete(start, [1] * walk, axis=1) for walk in walks.tolist()):
            self.loglik += np.linalg.slogdet(own[: own.shape[1]])[1]

    def __getitem__(self, name):
        """A readout's mean and variance."""
        random, flat = np.hsplit(self.rows[name], [len(self.prior)])
        targets = np.vstack([self.crossed @ random.T, flat.T])
        weights = np.linalg.solve(self.system, targets)
        variance = ((random @ self.prior) * random).sum(axis=1) - (weights * targets).sum(axis=0)
        shape = -1 if name == "coefficients" else self.shape
        return (self.values @ weights).reshape(shape), variance.reshape(shape)


def of_model(model, y, **more):
    """Kriging under anything with a model's attributes."""
    names = ("noise", "slope", "level", "cycle", "seasonal")
    if model.cycle_loadings is not None:
        with tempfile.TemporaryDirectory() as folder:
            model.save(path := Path(folder, "model.json"))
            given = json.loads(path.read_text())
        more["given"] = {"damping": [1] * len(given["roles"])} | given
        names = ("noise", "level", "seasonal")
    covs = {name: getattr(model, f"{name}_cov") for name in names}
    covs = {name: np.asarray(cov) for name, cov in covs.items() if cov is not None}
    return Kriging(np.asarray(y), covs, model.cycle_ar, model.seasons, **more)


def bridge(months, published, weights, components=2):
    """The growth of each quarter by a weighted regression on the indicators' principal components.

    ``months`` has the lead first and is complete. The first ``published`` quarters are fitted.
    """
    growth = np.diff(months.reshape(-1, 3, months.shape[1]).mean(axis=1), axis=0)
    past = slice(1, published - 1)
    mean = np.average(growth[past], axis=0, weights=weights)
    cov = np.atleast_2d(np.cov(growth[past, 1:].T, aweights=weights, ddof=0))
    sizes = np.sqrt(cov.diagonal())
    vectors = np.linalg.eigh(cov / np.outer(sizes, sizes))[1][:, -components:]
    design = np.column_stack([np.ones(len(growth)), (growth - mean)[:, 1:] / sizes @ vectors])
    root = np.sqrt(weights)
    return design @ np.linalg.lstsq(design[past] * root[:, None], growth[past, 0] * root)[0]
