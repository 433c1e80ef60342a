"""The slow and obvious algebra that the fast code is tested against. It imports nothing of mvhp."""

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
