"""Objectives in the styles that people hand to global optimizers."""

import copy
import enum
import functools
import heapq
import io
import math
import math as m
import operator
import statistics
from collections import deque
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy
import numpy as np
import pandas as pd
from numpy import cos, exp, sin
from numpy import linalg as LA
from scipy import constants, optimize, signal, spatial, special
from scipy.integrate import odeint, solve_ivp
from scipy.stats import binom, norm

from support.idioms.corpus import new_corpus

CASES, IMPURE, add, case = new_corpus()


rng = np.random.default_rng(9413)

# ---- Arithmetic, arrays and short loops ----

add(
    "michalewicz_lambda",
    lambda x, steep=10: (
        -sum([sin(v) * sin((i + 1) * v**2 / np.pi) ** (2 * steep) for i, v in enumerate(x)])
    ),
    [(0, np.pi)] * 6,
    "plain",
)

redshift = np.sort(rng.uniform(0.02, 1.3, 40))


def distance_modulus(z, H0, Om, w):
    zz = z[:, None] * np.linspace(0, 1, 17)[None, :]
    invE = 1.0 / np.sqrt(Om * (1 + zz) ** 3 + (1 - Om) * (1 + zz) ** (3 * (1 + w)))
    simpson = (
        (
            invE[..., 0]
            + invE[..., -1]
            + 4 * invE[..., 1:-1:2].sum(-1)
            + 2 * invE[..., 2:-1:2].sum(-1)
        )
        * z
        / 48
    )
    return 5 * np.log10((1 + z) * constants.c / 1e3 / H0 * simpson) + 25


supernovae = {
    "z": redshift,
    "mu": distance_modulus(redshift, 70, 0.3, -1) + rng.normal(0, 0.12, 40),
    "err": np.full(40, 0.12),
}


@case([(55, 85), (0.05, 0.7), (-2, -0.4)], "plain", args=(supernovae,))
def hubble_diagram(theta, sn):
    chi = (sn["mu"] - distance_modulus(sn["z"], H0=theta[0], Om=theta[1], w=theta[2])) / sn["err"]
    prior = ((theta[1] - 0.31) / 0.05) ** 2
    return np.add.reduce(chi * chi) + prior


def make_pacejka(slip, force, load):
    scale = 1.0 / np.abs(force).max()

    def cost(c):
        B, C, D, E, Sh, Sv = (c[i] for i in range(6))
        phi = B * (slip + Sh)
        Fy = load * D * np.sin(C * np.arctan(phi - E * (phi - np.arctan(phi)))) + Sv
        return LA.norm((Fy - force) * scale, ord=1)

    return cost


slip = np.radians(np.arange(-14, 14.1, 0.5))
add(
    "tyre_curve",
    make_pacejka(slip, 4000 * sin(1.4 * np.arctan(9 * slip)) + rng.normal(0, 40, slip.size), 4000),
    [(4, 16), (1, 2), (0.5, 1.5), (-2, 1), (-0.02, 0.02), (-200, 200)],
    "plain",
)

CFG = SimpleNamespace(hot_in=150.0, cold_in=25.0, c_hot=4200.0, c_cold=6300.0, years=8, rate=0.07)


@case([(0.012, 0.04), (1, 8), (20, 300)], "plain")
def heat_exchanger(X):
    d = X[0]
    L = X[1]
    N = int(X[2])
    u = 1.5 / 990 / (N * m.pi * d * d / 4)
    Re = 990 * u * d / 6e-4
    h = 0.023 * m.pow(Re, 0.8) * m.pow(4.0, 0.4) * 0.63 / d
    A = N * m.pi * d * L
    Cmin, Cmax = min(CFG.c_hot, CFG.c_cold), max(CFG.c_hot, CFG.c_cold)
    NTU = A / (1 / h + 1 / 1500 + 2e-4) / Cmin
    root = m.sqrt(1 + (Cmin / Cmax) ** 2)
    eff = 2 / (1 + Cmin / Cmax + root / m.tanh(NTU * root / 2))
    saving = eff * Cmin * (CFG.hot_in - CFG.cold_in) * 0.06 - 0.316 * Re**-0.25 * L / d * u**2 * 900
    # saving = eff * Cmin * 125 * 0.05
    npv = -(8000 + 900 * A**0.85) * m.ceil(L / 6)
    for yr in range(1, CFG.years + 1):
        npv = npv + saving / (1 + CFG.rate) ** yr
    return -npv


trips = SimpleNamespace(minutes=rng.uniform(10, 70, (250, 3)), fare=rng.uniform(0, 9, (250, 3)))
trips.choice = np.argmax(
    -0.06 * trips.minutes - 0.3 * trips.fare + rng.gumbel(size=(250, 3)), axis=1
)


@case([(-0.3, 0), (-1.5, 0), (-3, 3), (-3, 3)], "plain", args=(trips,))
def mode_choice(beta, survey):
    V = beta[0] * survey.minutes + beta[1] * survey.fare + np.insert(beta[2:], 0, 0.0)
    V -= V.max(axis=1)[:, None]
    logP = V - np.log(exp(V).sum(axis=1)).reshape(-1, 1)
    return -np.take_along_axis(logP, survey.choice[:, None], axis=1).sum().item()


@case([(-5.12, 5.12)] * 9, "plain", vectorized=True)
def shifted_rastrigin(pop, A=10):
    pop = np.atleast_2d(pop)
    z = pop - np.tile([0.5, -1.0, 1.5], 3)
    z = 0.9 * z + 0.1 * np.roll(z, 1, axis=1)
    return A * z.shape[1] + numpy.sum(z * z - A * cos(2 * np.pi * z), 1)


def bezier(points, t):
    if len(points) == 1:
        return points[0]
    return (1 - t) * bezier(points[:-1], t) + t * bezier(points[1:], t)


chord = (1 - cos(np.linspace(0, np.pi, 30))) / 2
naca = 0.6 * (
    0.2969 * chord**0.5 - 0.126 * chord - 0.3516 * chord**2 + 0.2843 * chord**3 - 0.1036 * chord**4
)


@case([(0, 0.4)] * 5, "plain")
def airfoil_shape(ctrl):
    assert len(ctrl) == 5, "five control points"
    y = np.sqrt(chord) * (1 - chord) * bezier(list(ctrl), chord)
    area = 0.5 * abs(np.dot(chord, np.roll(y, -1)) - np.dot(y, np.roll(chord, -1)))
    return max(abs(y - naca)) + 0.1 * abs(area - 0.041)


pigment_ks = rng.gamma(1.5, 1.2, (4, 16)).astype("float32")
observer = np.array(
    [
        exp(-0.5 * ((np.arange(400, 720, 20) - c) / s) ** 2)
        for c, s in [(595, 38), (555, 45), (450, 25)]
    ]
)


@case([(0, 1)] * 4, "plain")
def paint_match(recipe):
    ks = 0.02 + (recipe[:, None] * pigment_ks).sum(axis=0)
    R = 1 + ks - np.sqrt(ks**2 + 2 * ks)
    fx, fy, fz = np.cbrt(observer @ R / observer.sum(axis=1))
    lab = 116 * fy - 16, 500 * (fx - fy), 200 * (fy - fz)
    return math.dist(lab, (52.0, 8.0, -11.0))


def negated(fn):
    @functools.wraps(fn)
    def wrapper(*a, **kw):
        return -fn(*a, **kw)

    return wrapper


@case([(1, 6)] * 4 + [(0.6, 0.97)] * 4, "plain")
@negated
def system_reliability(x):
    n, r = np.rint(x[:4]).astype(int), x[4:]
    R = functools.reduce(operator.mul, (1 - (1 - ri) ** ni for ri, ni in zip(r, n)), 1.0)
    cost = np.sum(
        np.array([1, 2.3, 0.3, 2.3]) * 1e-5 * (-1000 / np.log(r)) ** 1.5 * (n + exp(n / 4))
    )
    return R - 1e-3 * np.fmax(cost - 400, 0)


coil_z = np.linspace(-0.1, 0.1, 21)


@case([(0.02, 0.3)] * 3 + [(0.1, 0.4)] * 3 + [(0.1, 3)] * 3, "plain")
def shim_coils(x):
    offset, radius, amps = x.reshape(3, 3)

    def loop_field(z0, a, current):
        return constants.mu_0 * current * a**2 / (2 * (a**2 + (coil_z - z0) ** 2) ** 1.5)

    B = 0
    for k, side in [(k, side) for k in range(3) for side in (+1, -1)]:
        B += loop_field(side * offset[k], radius[k], amps[k])
    return 1e6 * (B.max() - B.min()) / B[len(B) // 2]


stars = rng.integers(1, 6, (7, 6)).astype(float)
stars[rng.random((7, 6)) < 0.35] = np.nan


@case([(-2, 2)] * 26, "plain", args=(stars, 2, 0.05))
def film_factors(vec, R, rank, lam):
    users, films = R.shape
    P = vec[: users * rank].reshape(users, rank)
    Q = vec[users * rank :].reshape(rank, films, order="F")
    return np.nansum((R - np.nanmean(R) - P @ Q) ** 2) + lam * (
        LA.norm(P, "fro") ** 2 + np.trace(Q.T @ Q)
    )


survey_x = np.linspace(-500, 500, 41)


class Gravity:
    G = 6.674e-11

    def __init__(self):
        self.obs = self.forward([(-120, 90, 45), (210, 150, 70)]) + rng.normal(0, 0.004, 41)

    @classmethod
    def forward(cls, bodies, rho=600):
        return 1e5 * np.sum(
            [
                4 / 3 * np.pi * cls.G * rho * R**3 * z / np.hypot(survey_x - x0, z) ** 3
                for x0, z, R in bodies
            ],
            axis=0,
        )

    def misfit(self, model: np.ndarray) -> float:
        calc: np.ndarray = self.forward(np.array_split(model, 2))
        return (
            2
            * np.sum(np.absolute(self.obs - calc))
            / (np.sum(np.absolute(self.obs - calc)) + np.sum(np.absolute(self.obs + calc)))
        )


add("buried_spheres", Gravity().misfit, [(-400, 400), (80, 300), (10, 80)] * 2, "plain")

# ---- Branches on values ----

APPROACHES = {"NB": (0, 620), "SB": (0, 540), "EB": (1, 410), "WB": (1, 380), "left": (2, 160)}


def level_of_service(delay):
    for grade, limit in zip("ABCDE", (10, 20, 35, 55, 80)):
        if delay <= limit:
            break
    else:
        grade = "F"
    return grade


@case([(8, 70)] * 3, "branch")
def signal_timing(green):
    cycle = green.sum() + 12
    total = 0
    for name in APPROACHES:
        phase, flow = APPROACHES[name]
        share = green[phase] / cycle
        X = flow / (1800 * share)
        if X >= 0.95:
            delay = 0.5 * cycle * (1 - share) + 450 * (X - 0.85)
        else:
            delay = cycle * (1 - share) ** 2 / (2 * (1 - share * X)) + X**2 / (
                2 * flow / 3600 * (1 - X)
            )
        if level_of_service(delay) in ("E", "F") and name != "left":
            delay *= 1.5
        total += delay * flow
    return total / 3600


class Tyre(enum.Enum):
    SOFT = 0
    MEDIUM = 1
    HARD = 2


def compound(gene):
    return Tyre.SOFT if gene < 1 else Tyre.MEDIUM if gene < 2 else Tyre.HARD


@case([(5, 28), (29, 52), (0, 3), (0, 3), (0, 3)], "branch")
def pit_strategy(x):
    stops = [0, math.floor(x[0]), math.floor(x[1]), 57]
    tyres = [compound(g) for g in x[2:]]
    if tyres[0] == tyres[1] == tyres[2]:
        return 9999.0
    race = 2 * 22.5
    for i in range(3):
        laps = stops[i + 1] - stops[i]
        match tyres[i]:
            case Tyre.SOFT:
                pace, wear = 90.0, 0.13
            case Tyre.MEDIUM:
                pace, wear = 90.6, 0.07
            case _:
                pace, wear = 91.3, 0.035
        race += laps * pace + wear * laps * (laps - 1) / 2
    return race


CHIPS = [(4, 3), (2, 5), (3, 3), (6, 2), (2, 2), (1, 4)]
NETS = [(0, 1), (0, 2, 3), (1, 4), (3, 4, 5), (2, 5)]


def overlap(a, b):
    if (w := min(a["r"], b["r"]) - max(a["l"], b["l"])) <= 0:
        return 0
    h = min(a["t"], b["t"]) - max(a["b"], b["b"])
    return w * h if h > 0 else 0


@case([(0, 12), (0, 12), (0, 1)] * 6, "branch")
def board_placement(genes):
    boxes = []
    for n, (w, h) in enumerate(CHIPS):
        cx, cy, turn = genes[3 * n : 3 * n + 3]
        if turn > 0.5:
            w, h = h, w
        boxes.append(
            {"l": cx - w / 2, "r": cx + w / 2, "b": cy - h / 2, "t": cy + h / 2, "c": (cx, cy)}
        )
    wire = 0
    for net in NETS:
        xs, ys = zip(*(boxes[i]["c"] for i in net))
        wire += max(xs) - min(xs) + max(ys) - min(ys)
    clash = sum(overlap(a, b) for i, a in enumerate(boxes) for b in boxes[:i])
    if any(b["l"] < 0 or b["b"] < 0 for b in boxes):
        wire += 15
    return wire + 10 * clash


gambles = [
    (
        int(rng.integers(5, 60)),
        -int(rng.integers(3, 40)),
        float(rng.choice([0.25, 0.5, 0.75])),
        bool(rng.random() < 0.55),
    )
    for _ in range(48)
]


@case([(0.3, 1.2), (0.5, 4), (0.4, 1.2), (0.01, 2)], "branch", args=(gambles,))
def prospect_theory(params, trials):
    alpha, lam, gamma, temp = map(float, params)
    value = lambda z: z**alpha if z >= 0 else -lam * (-z) ** alpha
    weight = lambda p: p**gamma / (p**gamma + (1 - p) ** gamma) ** (1 / gamma)
    nll = 0.0
    for win, lose, p, accepted in trials:
        u = temp * (weight(p) * value(win) + weight(1 - p) * value(lose))
        if u >= 0:
            prob = 1 / (1 + math.exp(-u))
        else:
            prob = math.exp(u) / (1 + math.exp(u))
        if not accepted:
            prob = 1 - prob
        if prob < 1e-6 or math.isnan(prob):
            prob = 1e-6
        nll -= math.log(prob)
    return nll


SECTIONS = [
    (13.2, 34.2, 10.4),
    (20.1, 109, 15.8),
    (28.5, 194, 22.4),
    (39.1, 324, 30.7),
    (53.8, 557, 42.2),
    (72.7, 904, 57.1),
    (98.8, 1500, 77.6),
]


def check_member(index, span, load):
    area, modulus, kg = SECTIONS[index]
    stress = load * span**2 / 8 * 1e3 / modulus
    if stress > 235:
        raise ValueError("section %d overstressed" % index)
    return kg * span


@case([(0, 6.99)] * 3 + [(1.5, 4)], "branch try")
def floor_beams(x):
    spacing = x[-1]
    bays, rest = divmod(24, spacing)
    count = bays + 1 + (rest > 0.3)
    steel = 0
    for gene, span in zip(x, (4.0, 5.5, 7.0)):
        try:
            steel += count * check_member(int(gene), span, 6.5 * spacing)
        except ValueError:
            steel += 2e4 - 1000 * gene
    return steel + 400 * spacing**2


voxels = rng.uniform(-1, 1, (160, 2))
tumour = LA.norm(voxels - [0.1, 0], axis=1) < 0.4
beamlets = np.array(
    [
        exp(-((voxels @ [cos(a), sin(a)] - s) ** 2) / 0.05)
        for a in (0, 1.05, 2.1)
        for s in (-0.2, 0.05, 0.3)
    ]
).T


@case([(0, 40)] * 9, "branch mask")
def radiotherapy_plan(w):
    dose = beamlets.dot(w)
    target, healthy = dose[tumour], dose[np.logical_not(tumour)]
    cold = target[target < 60]
    hot = healthy[healthy > 35]
    score = np.sum((60 - cold) ** 2) / target.size
    if hot.size > 0:
        score += hot.mean() - 35 + 50 * len(hot) / len(healthy)
    if (target > 90).any():
        score *= 2
    return score


# ---- pandas ----

plate = pd.DataFrame({"dose": np.repeat(np.logspace(-3, 2, 9), 4), "rep": list(range(4)) * 9})
plate["signal"] = 8 + 90 / (1 + (plate.dose / 0.4) ** 1.2) + rng.normal(0, 3, 36)


@case([(0, 30), (70, 120), (-3, 2), (0.3, 3)], "pandas", args=(plate,))
def dose_response(p, wells):
    bottom, top, logec50, hill = p
    summary = wells.groupby("dose")["signal"].agg(["mean", "std"]).reset_index()
    out = summary.assign(fit=bottom + (top - bottom) / (1 + (summary.dose / 10**logec50) ** hill))
    return (out["fit"].sub(out["mean"]).div(out["std"]) ** 2).sum()


stamps = pd.date_range("2023-06-01", periods=240, freq="h")
roof = pd.DataFrame(
    {
        "ghi": np.clip(850 * sin((stamps.hour.values - 6) * np.pi / 12), 0, None)
        * rng.uniform(0.5, 1, 240),
        "t_air": rng.normal(22, 4, 240),
    },
    index=stamps,
)
roof["kw"] = (5.2 * roof.ghi / 1000 * (1 - 0.004 * (roof.t_air + 0.03 * roof.ghi - 25))).clip(
    upper=3.8
) + rng.normal(0, 0.04, 240)


@case([(3, 8), (-0.008, 0), (0.01, 0.06), (2.5, 6)], "pandas")
def rooftop_pv(x):
    day = roof.between_time("07:00", "17:00")
    cell = day.t_air + x[2] * day.ghi
    ac = (x[0] * day.ghi / 1e3 * (1 + x[1] * (cell - 25))).clip(lower=0, upper=x[3])
    err = ac - day["kw"]
    return err.std() + abs(err.mean())


ages = pd.Index(range(40, 95), name="age")
exposure = pd.Series(rng.integers(2000, 9000, 55), index=ages)
deaths = pd.Series(rng.poisson(exposure * (5e-4 + 3e-5 * 1.1**ages.values)), index=ages)


@case([(0, 0.003), (-12, -8), (1.05, 1.13)], "pandas")
def makeham_table(v):
    mu = pd.Series(v[0] + np.exp(v[1]) * v[2] ** exposure.index.values, index=exposure.index)
    expected = mu * exposure
    z2 = (deaths - expected) ** 2 / expected
    return z2.loc[45:90].sum() + 0.1 * abs(expected[65] - deaths[65])


loans = pd.DataFrame(
    {
        "score": rng.normal(660, 60, 120).round(),
        "dti": rng.uniform(0.1, 0.6, 120),
        "amount": rng.integers(2, 30, 120) * 1000,
        "owner": rng.choice(["rent", "own"], 120),
    }
)
loans["default"] = rng.random(120) < special.expit((600 - loans.score) / 40)


@case([(520, 760), (0.2, 0.6), (0, 60)], "pandas branch")
def credit_cutoffs(x):
    def profit(row):
        cutoff = x[0] - x[2] if row["owner"] == "own" else x[0]
        if row["score"] < cutoff or row["dti"] > x[1]:
            return 0.0
        return -0.6 * row["amount"] if row["default"] else 0.14 * row["amount"]

    return -loans.apply(profit, axis=1).sum()


# ---- Complex numbers ----

FEEDER = [
    (0.35 + 0.22j, 420 + 260j),
    (0.5 + 0.31j, 300 + 210j),
    (0.62 + 0.4j, 510 + 380j),
    (0.8 + 0.45j, 260 + 190j),
]


@case([(0, 600)] * 4, "complex")
def capacitor_banks(kvar):
    V = [complex(6350)] * 4
    for sweep in range(5):
        drawn = [((S - 1j * q) * 1e3 / 3 / v).conjugate() for (_, S), q, v in zip(FEEDER, kvar, V)]
        line = [sum(drawn[i:]) for i in range(4)]
        upstream = 6350 + 0j
        for i in range(4):
            upstream -= FEEDER[i][0] * line[i]
            V[i] = upstream
    loss = 3 * sum(abs(I) ** 2 * z.real for I, (z, _) in zip(line, FEEDER)) / 1e3
    return 170 * loss + 0.9 * sum(kvar) + 1e4 * (1 - min(map(abs, V)) / 6350)


ev = np.linspace(0.8, 4, 65)


def permittivity(eps_inf, wp, damping, *oscillators):
    eps = eps_inf - wp**2 / (ev * (ev + 1j * damping))
    for f, w0, g in zip(*[iter(oscillators)] * 3):
        eps += f * w0**2 / (w0**2 - ev**2 - 1j * g * ev)
    return eps


nk = np.sqrt(permittivity(4, 8.7, 0.08, 0.9, 2.9, 0.7, 1.4, 3.9, 1.2)) + rng.normal(0, 0.02, 65)


@case([(1, 8), (6, 11), (0.01, 0.4)] + [(0, 3), (2, 5), (0.2, 2)] * 2, "complex")
def gold_film(p):
    n = np.sqrt(permittivity(*p))
    return np.mean(np.abs(np.real(n) - np.real(nk))) + np.mean(np.abs(np.imag(n - nk)))


influence = (rng.normal(size=(4, 2)) + 1j * rng.normal(size=(4, 2))) * 0.2
vibration = np.array([6.1, 4.4, 5.2, 3.0]) * exp(1j * np.radians([40, 135, 250, 310]))


@case([(0, 40), (-180, 180)] * 2, "complex")
def rotor_balance(x):
    import cmath

    weights = [cmath.rect(x[0], x[1] / 57.29578), cmath.rect(x[2], x[3] / 57.29578)]
    residual = vibration + np.dot(influence, weights)
    return (
        LA.norm(residual) + 0.5 * np.amax(np.abs(residual)) + 0.01 * abs(cmath.phase(residual[0]))
    )


# ---- Less common NumPy ----

bore_xy = rng.uniform(0, 10, (8, 2))
grade = sin(bore_xy[:, 0] / 2) + 0.1 * bore_xy[:, 1] + rng.normal(0, 0.1, 8)
bore_dist = spatial.distance.cdist(bore_xy, bore_xy)


@case([(-1, 2), (-2, 1), (-4, 0)], "linalg")
def kriging_likelihood(logp):
    ell, sf, sn = np.exp(logp)
    K = sf**2 * np.exp(-0.5 * (bore_dist / ell) ** 2)
    K[np.diag_indices_from(K)] += sn**2
    y = grade - grade.mean()
    sign, logdet = LA.slogdet(K)
    return 0.5 * (y.T @ LA.inv(K) @ y + logdet + len(y) * np.log(2 * np.pi))


lag_ns = np.arange(96) * 0.1
irf = exp(-0.5 * ((lag_ns[:16] - 0.7) / 0.15) ** 2)
photons = rng.poisson(5 + 300 * np.convolve(exp(-lag_ns / 1.9), irf)[:96])


@case([(50, 600), (0.3, 5), (0, 20)], "numpy")
def photon_decay(p):
    curve = np.convolve(p[0] * exp(-lag_ns / p[1]), irf, mode="full")[: len(lag_ns)] + p[2]
    r = np.sort((curve - photons) ** 2 / np.maximum(photons, 1))
    return r[:-4].mean() + (1 - np.corrcoef(curve, photons)[0, 1])


@case([(-np.pi, np.pi)] * 10, "fft complex")
def multisine_crest(phases):
    N = 128
    spec = np.zeros(N // 2 + 1, dtype=np.complex128)
    spec[1 : 1 + phases.size] = cos(phases) + 1j * sin(phases)
    u = np.fft.irfft(spec, n=N)
    return 20 * np.log10(LA.norm(u, np.inf) / np.sqrt(np.mean(u**2)))


# ---- Loops over the rows of a swarm ----

towns = rng.uniform(0, 100, (9, 2))
road_km = spatial.distance_matrix(towns, towns)


@case([(0, 1)] * 9, "rows numpy", vectorized=True)
def delivery_round(swarm):
    fitness = np.empty(swarm.shape[0])
    for p in range(len(swarm)):
        tour = swarm[p, :].argsort()
        fitness[p] = sum(road_km[tour[i - 1], tour[i]] for i in range(len(tour)))
    return fitness


def lathe_cost(row):
    speed, feed, cut = row
    minutes = np.pi * 80 * 300 / (1000 * speed * feed) * np.ceil(6 / cut)
    tool_life = 6e11 / (speed**5 * feed**1.75 * cut**0.75)
    return 0.5 * minutes + 3.25 * minutes / tool_life + 5 * max(feed**2 / 9.6 * 1e3 - 10, 0)


@case([(50, 400), (0.1, 0.9), (1, 3)], "rows", vectorized=True)
def turning_swarm(positions):
    return np.fromiter(map(lathe_cost, positions), dtype=float, count=len(positions))


# ---- Library calls on constants ----


@case([(9.8, 10.2), (19.8, 20.2), (0.005, 0.1), (0.005, 0.1)], "constant")
def tolerance_stack(x):
    rs = np.random.RandomState(42)
    a = x[0] + x[2] * rs.randn(400)
    b = x[1] + x[3] * rs.standard_normal(400)
    housing = rs.triangular(30.1, 30.2, 30.3, size=400)
    gap = housing - a - b
    scrap = np.mean((gap < 0.05) | (gap > 0.35))
    return (
        0.02 / x[2]
        + 0.03 / x[3]
        + 40 * scrap
        + statistics.NormalDist().inv_cdf(0.99) * gap.std(ddof=1)
    )


# ---- Stepping through time ----

true_track = np.cumsum(np.cumsum(rng.normal(0, 0.05, 300)))
gps = true_track + rng.normal(0, 1.5, 300)
gps[rng.random(300) < 0.05] = np.nan


@case([(-5, 1), (-2, 2)], "loop", args=(gps,))
def kalman_tuning(logs, zs):
    F = np.array([[1.0, 1.0], [0.0, 1.0]])
    H = np.array([[1.0, 0.0]])
    Q = 10 ** logs[0] * np.array([[0.25, 0.5], [0.5, 1]])
    state, P = np.zeros((2, 1)), np.eye(2) * 10
    nll = 0
    for z in zs:
        state = F @ state
        P = F @ P @ F.T + Q
        if np.isnan(z):
            continue
        innovation = z - (H @ state)[0, 0]
        S = (H @ P @ H.T)[0, 0] + 10 ** logs[1]
        K = P @ H.T / S
        state = state + K * innovation
        P = (np.eye(2) - K @ H) @ P
        nll += np.log(S) + innovation**2 / S
    return nll / 2


close = 100 * exp(np.cumsum(rng.normal(3e-4, 0.011, 700)))


@case([(2, 20), (25, 120), (0.01, 0.15)], "loop branch")
def crossover_backtest(x):
    a_fast, a_slow = 2 / (x[0] + 1), 2 / (x[1] + 1)
    fast = slow = close[0]
    cash, shares, entry = 1e4, 0, None
    equity = [cash]
    for price in close[1:]:
        fast += a_fast * (price - fast)
        slow += a_slow * (price - slow)
        if entry is None and fast > slow * 1.002:
            shares = cash // price
            cash -= shares * price + 5
            entry = price
        elif entry is not None and (fast < slow or price < entry * (1 - x[2])):
            cash += shares * price - 5
            shares, entry = 0, None
        equity.append(cash + shares * price)
    equity = np.array(equity)
    drawdown = 1 - equity / np.maximum.accumulate(equity)
    return -(equity[-1] / equity[0] - 1) + drawdown.max()


recruit_noise = rng.lognormal(0, 0.3, 250)


@case([(0.02, 0.8), (50, 900)], "loop branch")
def harvest_rule(rule):
    F, trigger = rule
    stock = 1000.0
    pipeline = deque([150.0] * 3)
    catches = []
    year = 0
    while year < 250:
        effort = F
        if stock < trigger:
            effort *= stock / trigger
        Z = effort + 0.15
        catches.append(effort / Z * stock * (1 - math.exp(-Z)))
        pipeline.append(0.9 * stock / (1 + stock / 220) * recruit_noise[year])
        stock = stock * math.exp(-Z) + pipeline.popleft()
        year += 1
    return -np.mean(catches[50:]) + 0.3 * np.std(catches[50:])


# ---- SciPy's ODE solvers ----

bed = np.linspace(0, 2, 25)


@case([(330, 400), (330, 400), (0.2, 3)], "ode")
def plug_flow_yield(x):
    T_in, T_out, tau = x

    def balances(c, z):
        T = T_in + (T_out - T_in) * z / bed[-1]
        k1, k2 = np.array([4e3, 6.2e5]) * exp(-np.array([2500, 5000]) / T)
        rates = [k1 * c[0] ** 2, k2 * c[1]]
        return tau * np.dot([[-1, 0], [1, -1], [0, 1]], rates)

    profile = odeint(balances, y0=[1, 0, 0], t=bed, rtol=1e-8, atol=1e-10)
    return -profile[-1][1] + 0.01 * tau


def landed(t, s):
    return s[1]


landed.terminal = True
landed.direction = -1


@case([(6, 30), (0.05, 0.3)], "ode branch")
def golf_drive(x):
    def flight(t, s):
        vx, vy = s[2:]
        v = np.hypot(vx, vy)
        drag, lift = 0.019 * (0.2 + x[1] ** 2 * 1.5) * v, 0.019 * x[1] * v
        return np.array([vx, vy, -drag * vx - lift * vy, -9.81 - drag * vy + lift * vx])

    a = np.deg2rad(x[0])
    shot = solve_ivp(
        fun=flight,
        t_span=(0.0, 20.0),
        y0=[0, 0.02, 70 * cos(a), 70 * sin(a)],
        method="RK45",
        events=landed,
        rtol=1e-7,
    )
    if shot.t[-1] >= 20:
        return 0.0
    return -shot.y[0, -1]


# ---- Objects made inside ----


@dataclass(frozen=True)
class Vec:
    x: float = 0.0
    y: float = 0.0

    def __add__(self, other):
        return Vec(self.x + other.x, self.y + other.y)

    def __rmul__(self, k):
        return Vec(k * self.x, k * self.y)

    def __abs__(self):
        return (self.x**2 + self.y**2) ** 0.5


@dataclass
class Thruster:
    at: Vec
    newtons: float
    heading: float
    push: Vec = field(init=False)

    def __post_init__(self):
        self.push = self.newtons * Vec(math.cos(self.heading), math.sin(self.heading))

    def moment(self):
        return self.at.x * self.push.y - self.at.y * self.push.x


MOUNTS = [Vec(-30, 6), Vec(-30, -6), Vec(28, 0)]


@case([(0, 200), (-math.pi, math.pi)] * 3, "objects")
def station_keeping(u):
    it = iter(u)
    pods = [Thruster(at, next(it), next(it)) for at in MOUNTS]
    net = sum((p.push for p in pods), Vec(-120, 85))
    yaw = sum(p.moment() for p in pods) - 900
    return sum(p.newtons**1.5 for p in pods) + 100 * abs(net) + 5 * abs(yaw)


# ---- scipy.stats and scipy.special ----

contrast = np.array([0.5, 1, 2, 4, 8, 16, 32])
correct = rng.binomial(40, 0.5 + 0.48 * norm.cdf(np.log2(contrast), 2, 1.1))


@case([(-1, 5), (0.2, 4), (0.001, 0.1)], "special")
def psychometric_curve(p):
    threshold, spread, lapse = p
    pc = 0.5 + (0.5 - lapse) * norm.cdf((np.log2(contrast) - threshold) / spread)
    return -np.sum(binom.logpmf(correct, 40, pc))


cores_mm = [2, 6, 10, 15, 20, 30, 40, 55]
chloride = [0.05 + 0.55 * math.erfc(d / 28) + float(rng.normal(0, 0.01)) for d in cores_mm]


@case([(0.1, 1.2), (-13, -10.5), (0, 0.6)], "special")
def chloride_ingress(x):
    Cs, logD, ageing = x
    seconds = 12 * 365.25 * 86400
    D = 10**logD * (28 / 4383) ** ageing / (1 - ageing)
    fit = [
        0.05 + (Cs - 0.05) * (1 - special.erf(d * 1e-3 / (2 * np.sqrt(D * seconds))))
        for d in cores_mm
    ]
    return math.sqrt(sum((a - b) ** 2 for a, b in zip(fit, chloride)) / (len(fit) - 3))


# ---- Iteration to convergence ----


def normal_depth(Q, b, side, slope, n=0.015, tol=1e-9):
    lo, hi = 1e-3, 20.0
    while hi - lo > tol:
        y = (lo + hi) / 2
        A = (b + side * y) * y
        wetted = b + 2 * y * math.sqrt(1 + side * side)
        if A * (A / wetted) ** (2 / 3) * slope**0.5 / n > Q:
            hi = y
        else:
            lo = y
    return y, A, wetted


@case([(0.5, 8), (0, 3), (1e-4, 5e-3)], "while branch")
def canal_section(x):
    y, A, wetted = normal_depth(18, *x)
    froude = 18 / A / math.sqrt(9.81 * A / (x[0] + 2 * x[1] * y))
    return 12 * A + 45 * wetted + 4e4 * x[2] + (froude > 0.8 and 500 * (froude - 0.8))


# ---- Functions that must stay in Python ----

progress = io.StringIO()


@case([(-3, 3)] * 2, "effect", to=IMPURE)
def prints_progress(x):
    f = (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2
    print("f = %.4f at" % f, x, file=progress)
    return f


@case([(0, 1)] * 3, "random", to=IMPURE)
def minibatch_loss(w):
    rows = rng.choice(len(voxels), 16, replace=False)
    return np.mean((voxels[rows] @ w[:2] + w[2] - tumour[rows]) ** 2)


DESIGN = {"rotor": {"radius": 1.0, "chord": 0.1}}


@case([(0.5, 3), (0.05, 0.4)], "effect", to=IMPURE)
def edits_settings(x):
    settings = copy.copy(DESIGN)  # shallow, so the inner dict is still DESIGN's
    settings["rotor"].update(radius=x[0], chord=x[1])
    return 50 / settings["rotor"]["radius"] + 90 * settings["rotor"]["chord"] * x[0] ** 2


@case([(-4, 4)] * 3, "effect branch", to=IMPURE)
def hall_of_fame(x, top=[]):
    f = float(np.sum(x**4 - 16 * x**2 + 5 * x) / 2)
    if len(top) < 10:
        heapq.heappush(top, -f)
    elif -f > top[0]:
        heapq.heapreplace(top, -f)
    return f


emg = sin(np.arange(200) / 9) + rng.normal(0, 0.4, 200)


@case([(0.01, 0.6), (0.1, 3)], "opaque", to=IMPURE)
def filter_cutoff(x):
    b, a = signal.cheby1(3, x[1], x[0])
    return np.mean((signal.filtfilt(b, a, emg) - sin(np.arange(200) / 9)) ** 2)


@case([(0, 100)] * 6, "opaque", to=IMPURE)
def ambulance_posts(x):
    km = spatial.distance.cdist(x.reshape(3, 2), towns)
    crew, call = optimize.linear_sum_assignment(km)
    return km[crew, call].sum() + km.min(axis=0).max()
