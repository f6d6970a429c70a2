"""Other ways to filter a command on the course. Each maps (pose, nominal) to a command."""

import math
from itertools import islice, product

import numpy as np
from scipy import stats

from benchmarks.course import EPSILON, LIMIT, PERIOD, STD, STEPS, half_spaces

OBSTACLES = half_spaces()
MARGIN = STD * stats.norm.isf((1 - (1 - EPSILON) ** (1 / STEPS)) / len(OBSTACLES))
NORMALS, OFFSETS = (np.concatenate(part) for part in zip(*OBSTACLES, strict=True))
GROUPS = np.split(np.arange(len(OFFSETS)), np.cumsum([len(b) for _, b in OBSTACLES])[:-1])


def conditions(pose):
    """Return every facet's value, and its condition as rows . u >= floors."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    values = NORMALS @ pose[:2] - OFFSETS
    return values, PERIOD * NORMALS @ [[cos, -sin, 0], [sin, cos, 0]], MARGIN - values


def paper_pipeline():
    """Algorithm 1 on one parametrised cvxpy problem, compiled once and solved by QPALM."""
    import cvxpy as cp

    u, target = cp.Variable(3), cp.Parameter(3)
    a, b = cp.Parameter((len(GROUPS), 3)), cp.Parameter(len(GROUPS))
    problem = cp.Problem(
        cp.Minimize(cp.sum_squares(u - target)), [a @ u >= b, u <= LIMIT, u >= -LIMIT]
    )

    def step(pose, nominal):
        values, rows, floors = conditions(pose)
        ranked = sorted((g[np.argsort(-values[g])] for g in GROUPS), key=lambda g: -values[g[0]])
        target.value = np.array(nominal)
        for choice in map(list, islice(product(*ranked), 30)):
            a.value, b.value = rows[choice], floors[choice]
            problem.solve(solver=cp.QPALM, warm_start=True)
            if problem.status == cp.OPTIMAL:
                return u.value
        return np.zeros(3)

    return step


def miqp(swept=False):
    """The paper's big-M MIQP on Gurobi, built at each step. It returns None if infeasible."""
    import gurobipy as gp

    exact = {"MIPGap": 0, "IntFeasTol": 1e-9, "FeasibilityTol": 1e-9}
    environment = gp.Env(params={"OutputFlag": 0, "Threads": 1, **exact})

    def step(pose, nominal):
        values, rows, floors = conditions(pose)
        big = np.maximum(floors + LIMIT * np.abs(rows).sum(1), 0).tolist()
        with gp.Model(env=environment) as model:
            u = [model.addVar(-LIMIT, LIMIT) for _ in range(3)]
            chosen = [model.addVar(ub=int(v >= 0 or not swept), vtype="B") for v in values]
            for row, floor, m, s in zip(rows.tolist(), floors.tolist(), big, chosen, strict=True):
                model.addLConstr(gp.LinExpr([*row, -m], [*u, s]), ">", floor - m)
            for group in GROUPS:
                model.addLConstr(gp.quicksum(chosen[i] for i in group), ">", 1)
            model.setObjective(
                gp.quicksum((v - w) * (v - w) for v, w in zip(u, nominal, strict=True))
            )
            model.optimize()
            return [v.X for v in u] if model.Status == gp.GRB.OPTIMAL else None

    return step


def cbfpy_filter():
    """cbfpy's compiled QP on the same barrier and margin: each obstacle's nearest facet only."""
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", "cpu")
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    class Config(CBFConfig):
        def __init__(self):
            super().__init__(n=3, m=3, u_min=[-LIMIT] * 3, u_max=[LIMIT] * 3)

        def f(self, z):
            return jnp.zeros(3)

        def g(self, z):
            cos, sin = jnp.cos(z[2]), jnp.sin(z[2])
            return jnp.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])

        def h_1(self, z):
            return jnp.array([jnp.max(c @ z[:2] - b) for c, b in OBSTACLES]) - MARGIN

        def alpha(self, h):
            return h / PERIOD

    cbf = CBF.from_config(Config())
    return lambda pose, nominal: np.asarray(cbf.safety_filter(np.array(pose), np.array(nominal)))
