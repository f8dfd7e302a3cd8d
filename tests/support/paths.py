"""Path simulation written the slow, obvious way, and ensembles to run it on."""

from dataclasses import dataclass, replace
from functools import cache
from types import SimpleNamespace

import numpy as np

from riskcore.correlation.dcc import DccFit
from riskcore.correlation.matrices import symmetric_power, unit_diagonal
from riskcore.forecast.calibration import JointSettings, refitted_model
from riskcore.forecast.fitter import Fitter
from riskcore.forecast.joint import JointModel
from riskcore.market.panel import ReturnPanel
from riskcore.volatility.members import Members
from riskcore.volatility.settings import VolatilitySettings
from riskcore.volatility.specs import parse_spec
from tests.support.data import returns_pct, sample_prices
from tests.support.dcc import factor_correlation, simulate_dcc


def gjr_members(next_variance=1.0):
    """One GJR(1,1) member with a long-run variance of one."""
    return Members(
        weights=np.ones(1),
        is_egarch=np.array([False]),
        omega=np.array([0.03]),
        alpha=np.array([[0.03, 0.0]]),
        gamma=np.array([[0.1, 0.0]]),
        beta=np.array([[0.89, 0.0]]),
        next_variance=np.array([next_variance]),
        last_variance=np.ones(1),
        last_residual=np.zeros(1),
    )


def mixed_members(scale=1.0):
    """GARCH(2,2), GJR(2,1), EGARCH(1,2) and EGARCH(2,1), with a volatility near `scale`."""
    logs = 2 * np.log(scale)
    return Members(
        weights=np.array([0.1, 0.2, 0.3, 0.4]),
        is_egarch=np.array([False, False, True, True]),
        omega=np.array([0.04 * scale**2, 0.05 * scale**2, 0.01 + 0.03 * logs, 0.04 * logs]),
        alpha=np.array([[0.05, 0.04], [0.02, 0.03], [0.15, 0.0], [0.2, -0.06]]),
        gamma=np.array([[0.0, 0.0], [0.1, 0.02], [-0.08, 0.0], [-0.15, 0.07]]),
        beta=np.array([[0.5, 0.37], [0.85, 0.0], [0.7, 0.27], [0.96, 0.0]]),
        next_variance=np.array([1.2, 1.5, 0.9, 1.1]) * scale**2,
        last_variance=np.array([1.0, 1.1, 0.8, 0.7]) * scale**2,
        last_residual=np.array([-1.3, -1.2, -1.25, -1.35]) * scale,
    )


def plain_residuals(members, z):
    """Each day's ε for one instrument, from its z of (days, paths)."""
    m = members
    v, v1, e1 = m.next_variance, m.last_variance, m.last_residual
    (a0, a1), (g0, g1), (b0, b1) = m.alpha.T, m.gamma.T, m.beta.T
    centre, days = np.sqrt(2 / np.pi), []
    for shock in z:
        e = (np.sqrt(v) @ m.weights * shock)[:, None]
        s, s1 = e / np.sqrt(v), e1 / np.sqrt(v1)
        garch = (a0 + g0 * (e < 0)) * e**2 + (a1 + g1 * (e1 < 0)) * e1**2 + b0 * v + b1 * v1
        egarch = a0 * (abs(s) - centre) + g0 * s + a1 * (abs(s1) - centre) + g1 * s1
        egarch = egarch + b0 * np.log(v) + b1 * np.log(v1)
        v, v1, e1 = np.where(m.is_egarch, np.exp(m.omega + egarch), m.omega + garch), v, e
        days.append(e[:, 0])
    return np.array(days)


def plain_shocks(q, target, alpha, beta, *, days, paths, nu=None, seed=0):
    """z of (days, paths, n) from DCC with spherical shocks, for which any root of R will do."""
    rng = np.random.default_rng(seed)
    shocks = []
    for _ in range(days):
        u = rng.standard_normal((paths, len(target), 1))
        if nu is not None:
            u *= np.sqrt((nu - 2) / rng.chisquare(nu, (paths, 1, 1)))
        z = np.linalg.cholesky(q) @ u / np.sqrt(np.diagonal(q, axis1=-2, axis2=-1))[..., None]
        q = (1 - alpha - beta) * target + alpha * z * z.swapaxes(1, 2) + beta * q
        shocks.append(z[:, :, 0])
    return np.array(shocks)


@dataclass(frozen=True, eq=False)
class LiteralPaths:
    """DCC from `start`, tomorrow's Q. One decomposition for each path and day: the reference."""

    alpha: float
    beta: float
    target: np.ndarray
    start: np.ndarray

    def correlate(self, shocks, rng):
        """z as (days, n, paths), from each day's u of (paths, n)."""
        q, days = self.start, []
        for u in shocks:
            z = symmetric_power(unit_diagonal(q), 0.5) @ u[:, :, None]
            news = z * z.swapaxes(1, 2)
            q = (1 - self.alpha - self.beta) * self.target + self.alpha * news + self.beta * q
            days.append(z[:, :, 0].T)
        return np.array(days, dtype=np.float32)

    def over(self, days):
        return self


def known_model(assets, days=1000, alpha=0.03, beta=0.94, *, nu=None, seed=0):
    """A history of GJR-DCC returns, fitted with the true volatility model and the true α and β."""
    z = simulate_dcc(days, assets, alpha, beta, nu=nu, seed=seed)
    variances = [np.ones(assets)]
    for shock in z:
        variances.append(0.03 + (0.89 + (0.03 + 0.1 * (shock < 0)) * shock**2) * variances[-1])
    volatility = np.sqrt(variances)
    return JointModel(
        tickers=tuple(f"T{column:03}" for column in range(assets)),
        dates=np.busday_offset("2000-01-03", np.arange(days)),
        returns_pct=volatility[:-1] * z,
        observed=np.ones(z.shape, dtype=bool),
        marginals=tuple(SimpleNamespace(members=gjr_members(last)) for last in variances[-1]),
        volatility=volatility,
        mean=np.zeros_like(volatility),
        z=z,
        dcc=DccFit(alpha, beta, factor_correlation(assets, seed), z, nu),
    )


@cache
def real_model(assets=5):
    """Large US stocks to the end of 2022."""
    return model_of(returns_pct(sample_prices().iloc[-1001:, :assets]))


def model_of(returns, names=("garch(1,1)-normal", "gjr(1,1)-t", "egarch(1,1)-t")):
    """Each column gets the named specs, equally weighted."""
    specs = tuple(map(parse_spec, names))
    panel = ReturnPanel(returns.index.to_numpy(), tuple(returns), returns.to_numpy())
    return refitted_model(
        panel, JointSettings(VolatilitySettings(specs, weighting="equal")), Fitter()
    )


def reordered(model, order):
    """The same model with its columns in another order."""
    columns = ("returns_pct", "observed", "volatility", "mean", "z")
    return replace(
        model,
        tickers=tuple(model.tickers[column] for column in order),
        marginals=tuple(model.marginals[column] for column in order),
        dcc=replace(model.dcc, target=model.dcc.target[np.ix_(order, order)], z=model.z[:, order]),
        **{name: getattr(model, name)[:, order] for name in columns},
    )
