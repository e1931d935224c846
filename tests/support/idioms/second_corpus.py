"""Objectives in the styles that people hand to global optimizers."""

import cmath
import itertools
import math
import random
import time
from collections import defaultdict, namedtuple
from functools import partial
from math import exp, log, pi, sqrt

import numpy as np
import pandas as pd
import scipy.linalg
import scipy.stats as st
from scipy import integrate, ndimage
from scipy.optimize import nnls
from scipy.special import gammaln

from support.idioms.corpus import new_corpus

CASES, IMPURE, add, case = new_corpus()


rng = np.random.default_rng(2207)

# ---- Arithmetic, arrays and short loops ----


@case([(-10, 10)] * 7, "plain")
def levy_homework(sol):
    w = [1 + (xi - 1) / 4 for xi in sol]
    first = math.sin(pi * w[0]) ** 2
    middle = sum(map(lambda wi: (wi - 1) ** 2 * (1 + 10 * math.sin(pi * wi + 1) ** 2), w[:-1]))
    last = (w[-1] - 1) ** 2 * (1 + math.sin(2 * pi * w[-1]) ** 2)
    return first + middle + last


blood_times = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 13, 16, 24, 25, 30, 36, 48])
DOSES = ((0, 250), (12, 250), (24, 125))


def plasma(t, ka, CL, V):
    ke = CL / V
    C = np.zeros_like(t)
    for when, mg in DOSES:
        tau = (t - when).clip(min=0)
        C = C + mg * ka / (V * (ka - ke)) * (np.exp(-ke * tau) - np.exp(-ka * tau))
    return C


blood = plasma(blood_times, 1.3, 4.1, 35) * rng.lognormal(0, 0.1, 17)


@case([(0.6, 4), (1, 10), (20, 80), (0.02, 0.5)], "plain")
def repeated_dosing(theta):
    *structural, cv = theta
    pred = plasma(blood_times, *structural)
    var = (cv * pred) ** 2 + 0.01**2
    return 0.5 * np.sum(np.log(2 * np.pi * var) + np.power(blood - pred, 2) / var)


@case([(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)], "plain")
def gearbox(v):
    """Golinski speed reducer, static penalty."""
    b, m, z, l1, l2, d1, d2 = v.tolist()
    z = round(z)  # teeth
    W = (
        0.7854 * b * m * m * (3.3333 * z * z + 14.9334 * z - 43.0934)
        - 1.508 * b * (d1**2 + d2**2)
        + 7.4777 * (d1**3 + d2**3)
        + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    )
    G = np.empty(7)
    G[0] = 27 / (b * m**2 * z) - 1
    G[1] = 397.5 / (b * m**2 * z**2) - 1
    G[2] = 1.93 * l1**3 / (m * z * d1**4) - 1
    G[3] = 1.93 * l2**3 / (m * z * d2**4) - 1
    G[4] = sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3) - 1
    G[5] = sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3) - 1
    G[6] = 5 * m / b - 1
    return W + 1e4 * np.sum(G * (G > 0)) + 100 * np.count_nonzero(G > 0)


px, py = np.meshgrid(np.arange(21), np.arange(19))


def star(amp, x0, y0, sx, sy, th, sky):
    xr = (px - x0) * np.cos(th) + (py - y0) * np.sin(th)
    yr = -(px - x0) * np.sin(th) + (py - y0) * np.cos(th)
    return sky + amp * np.exp(-0.5 * (xr / sx) ** 2 - 0.5 * (yr / sy) ** 2)


stamp = rng.poisson(star(900, 10.3, 8.7, 2.1, 1.5, 0.4, 50)).astype(np.uint16)


@case(
    [(100, 2000), (5, 15), (5, 15), (0.8, 4), (0.8, 4), (0, 1.57), (10, 100)],
    "plain",
    args=(stamp,),
)
def star_psf(p, img):
    resid = ((img - star(*p)) / np.sqrt(img + 1.0)).ravel()
    dof = img.size - len(p)
    return resid.dot(resid) / dof


x_eth = np.linspace(0.04, 0.96, 15)
ANTOINE = {"ethanol": (8.20417, 1642.89, 230.3), "water": (8.07131, 1730.63, 233.426)}


def psat(name, T=70.0):
    A, B, C = ANTOINE[name]
    return 10 ** (A - B / (T + C))


def nrtl_pressure(x1, t12, t21, alpha=0.3):
    x2 = 1.0 - x1
    G12, G21 = exp(-alpha * t12), exp(-alpha * t21)
    lg1 = x2**2 * (t21 * (G21 / (x1 + x2 * G21)) ** 2 + t12 * G12 / (x2 + x1 * G12) ** 2)
    lg2 = x1**2 * (t12 * (G12 / (x2 + x1 * G12)) ** 2 + t21 * G21 / (x1 + x2 * G21) ** 2)
    return x1 * exp(lg1) * psat("ethanol") + x2 * exp(lg2) * psat("water")


vle_table = [(float(a), nrtl_pressure(a, -0.1, 1.7) + rng.normal(0, 2)) for a in x_eth]


@case([(-1, 3), (-1, 3), (0.2, 0.47)], "plain")
def nrtl_fit(k):
    dev = [math.fabs(nrtl_pressure(x1, k[0], k[1], alpha=k[2]) / P - 1) for x1, P in vle_table]
    return 100 * math.fsum(dev) / len(dev)


@case([(-600, 600)] * 12, "plain", vectorized=True)
def griewank_batch(pos):
    n_particles, dims = pos.shape
    i = np.arange(1, dims + 1)
    return 1 + np.einsum("ij,ij->i", pos, pos) / 4000 - np.prod(np.cos(pos / np.sqrt(i)), axis=-1)


board = np.c_[rng.uniform(-0.3, 0.3, (36, 2)), np.zeros(36)]


def project(pts, pose, f=800.0):
    roll, pitch, yaw = np.deg2rad(pose[:3])
    Rx = np.array([[1, 0, 0], [0, np.cos(roll), -np.sin(roll)], [0, np.sin(roll), np.cos(roll)]])
    Ry = np.array(
        [[np.cos(pitch), 0, np.sin(pitch)], [0, 1, 0], [-np.sin(pitch), 0, np.cos(pitch)]]
    )
    Rz = np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])
    Rt = np.hstack((np.matmul(Rz, np.matmul(Ry, Rx)), np.asarray(pose[3:]).reshape(3, 1)))
    K = np.array([[f, 0, 320], [0, f, 240], [0, 0, 1]])
    uvw = K.dot(Rt).dot(np.vstack([pts.T, np.ones(len(pts))]))
    uvw /= uvw[2]
    return uvw[:2].T


corners = project(board, [12, -8, 25, 0.05, -0.1, 1.6]) + rng.normal(0, 0.4, (36, 2))


@case([(-40, 40)] * 3 + [(-0.5, 0.5)] * 2 + [(1, 3)], "plain", args=(board, corners))
def camera_pose(pose, world, seen):
    e = np.hypot(*(project(world, pose) - seen).T)
    return np.where(e < 3, 0.5 * e**2, 3 * (e - 1.5)).mean()


Ingredient = namedtuple("Ingredient", "name price protein fibre energy")
FEED = [
    Ingredient("maize", 0.21, 8.5, 2.2, 13.9),
    Ingredient("soy", 0.44, 46.0, 5.5, 10.2),
    Ingredient("bran", 0.15, 15.5, 10.5, 7.1),
    Ingredient("fish", 1.25, 63.0, 0.8, 12.4),
    Ingredient("barley", 0.19, 11.0, 5.0, 11.6),
]
SPEC = {"protein": (19, 22), "fibre": (0, 4.5), "energy": (12, 13.5)}


@case([(0.01, 1)] * 5, "plain")
def poultry_ration(parts):
    total = sum(parts)
    mix = defaultdict(float)
    for amount, item in zip(parts, FEED):
        for key in ("price", *SPEC):
            mix[key] += getattr(item, key) * amount / total
    off = 0
    for key, (lo, hi) in SPEC.items():
        off += max(lo - mix[key], mix[key] - hi, 0.0)
    return mix["price"] + 0.5 * off


@case([(0, np.pi), (0, 2 * np.pi)] * 7, "plain")
def charges_on_sphere(a):
    th, ph = a[0::2], a[1::2]
    pts = np.stack([np.sin(th) * np.cos(ph), np.sin(th) * np.sin(ph), np.cos(th)], axis=-1)
    U = 0
    for p, q in itertools.combinations(pts, 2):
        U += 1 / np.sqrt(((p - q) ** 2).sum() + 1e-6)
    return U


class SmileFit:
    floor = 1e-8

    def __init__(self, strikes, vols, forward, expiry):
        self.k = np.log(strikes / forward)
        self.market = vols
        self.T = expiry
        self._w = np.exp(-4 * self.k**2)

    @staticmethod
    def svi(k, a, b, rho, m, sig):
        return a + b * (rho * (k - m) + np.sqrt((k - m) ** 2 + sig**2))

    def __call__(self, x):
        iv = np.sqrt(np.maximum(self.svi(self.k, *x), self.floor) / self.T)
        return np.average((iv - self.market) ** 2, weights=self._w) * 1e4


strikes = np.arange(70, 135, 5.0)
quotes = np.sqrt(
    SmileFit.svi(np.log(strikes / 101), 0.01, 0.1, -0.5, 0.02, 0.15) / 0.5
) + rng.normal(0, 0.002, 13)
add(
    "volatility_smile",
    SmileFit(strikes, quotes, 101, 0.5),
    [(-0.05, 0.1), (0, 0.5), (-0.99, 0.99), (-0.3, 0.3), (0.01, 0.6)],
    "plain",
)

home = rng.integers(0, 8, 140)
away = (home + rng.integers(1, 8, 140)) % 8
goals = rng.poisson([1.5, 1.1], (140, 2))


def league_deviance(params, h, a, score, ridge):
    attack, defence, edge = np.split(params, [8, 16])
    attack = attack - attack.mean()
    eta = np.column_stack((attack[h] - defence[a] + edge, attack[a] - defence[h]))
    return (np.exp(eta) - score * eta).sum() + ridge * np.var(defence)


add(
    "football_ratings",
    partial(league_deviance, h=home, a=away, score=goals, ridge=2),
    [(-1.5, 1.5)] * 17,
    "plain",
)


@case([(0, 10)] * 11, "plain")
def fastest_slide(drop):
    y = np.r_[0, drop + 0.01, 5.0]
    xs = np.linspace(0, 12, y.shape[0])
    speed = (2 * 9.81 * y) ** 0.5
    ds = np.sqrt(np.diff(xs) ** 2 + np.diff(y) ** 2)
    t = np.cumsum(2 * ds / (speed[:-1] + speed[1:]))
    return t[-1] + 1e-3 * np.sum(np.diff(y, n=2) ** 2)


# ---- Branches on values ----


@case([(0.2, 3), (0.2, 3), (0.3, 1.5), (0.2, 0.8)], "branch")
def retaining_wall(x, H=5.0, verbose=False):
    toe, heel, stem, slab = x
    B = toe + heel + stem
    Ka = math.tan(math.radians(45 - 32 / 2)) ** 2
    thrust = 0.5 * Ka * 18 * (H + slab) ** 2
    blocks = [
        (24 * stem * H, toe + stem / 2),
        (24 * B * slab, B / 2),
        (18 * heel * H, B - heel / 2),
    ]
    V = sum(w for w, _ in blocks)
    Mr = sum(w * arm for w, arm in blocks)
    Mo = thrust * (H + slab) / 3
    e = B / 2 - (Mr - Mo) / V
    if abs(e) <= B / 6:
        qmax = V / B * (1 + 6 * abs(e) / B)
    elif abs(e) < B / 2:
        qmax = 2 * V / (3 * (B / 2 - abs(e)))
    else:
        return float("inf")
    checks = {
        "overturning": Mr / Mo >= 2,
        "sliding": 0.55 * V / thrust >= 1.5,
        "bearing": qmax <= 250,
    }
    cost = 140 * (stem * H + B * slab)
    if verbose:
        print(f"B={B:.2f} qmax={qmax:.0f}", checks)
    if not all(checks.values()):
        failed = [name for name, ok in checks.items() if not ok]
        cost += 2000 * len(failed)
    return cost


BRACKETS = [(12000, 0.0), (45000, 0.2), (120000, 0.4), (None, 0.45)]


def income_tax(income):
    due, lower = 0, 0
    for upper, rate in BRACKETS:
        if upper is None or income <= upper:
            due += (income - lower) * rate
            break
        due += (upper - lower) * rate
        lower = upper
    return due


@case([(0, 130000)] * 8, "branch")
def pension_drawdown(plan):
    pot = 520000
    utility = 0
    for year, wanted in enumerate(plan, start=1):
        taken = wanted if wanted < pot else pot
        pot = (pot - taken) * 1.035
        gross = taken + (11000 if year > 3 else 0)
        utility += 0.97**year * log(1000 + gross - income_tax(gross))
    return -(utility + 0.3 * math.log1p(pot))


OPS = [
    [(0, 3), (1, 2), (2, 2)],
    [(0, 2), (2, 1), (1, 4)],
    [(1, 4), (2, 3), (0, 1)],
    [(2, 2), (0, 5), (1, 1)],
    [(1, 3), (0, 2), (2, 4)],
]
DUE = [12, 10, 18, 16, 22]


@case([(0, 1)] * 5, "branch numpy")
def job_shop_keys(keys):
    order = np.argsort(keys)
    free = [0] * 3
    late = 0
    for job in order:
        t = 0
        for machine, hours in OPS[job]:
            t = max(t, free[machine]) + hours
            free[machine] = t
        if t > DUE[job]:
            late += t - DUE[job]
    return max(free) + 0.5 * late


def trimf(x, a, b, c):
    if x <= a or x >= c:
        return 0.0
    if a < x <= b:
        return (x - a) / (b - a)
    return (c - x) / (c - b)


soil_log = [
    (float(m), float(30 / (1 + np.exp((m - 42) / 9)) + rng.normal(0, 1)))
    for m in rng.uniform(5, 95, 45)
]


@case([(5, 95)] * 3 + [(0, 35)] * 3, "branch")
def fuzzy_irrigation(g):
    dry, ok, wet = sorted(g[:3])
    rules = [((-50, dry, ok), g[3]), ((dry, ok, wet), g[4]), ((ok, wet, 150), g[5])]
    sse = 0.0
    for moisture, minutes in soil_log:
        num = den = 0
        for mf, out in rules:
            mu = trimf(moisture, *mf)
            num += mu * out
            den += mu
        sse += ((num / den if den else 0) - minutes) ** 2
    return sse


@case([(0.3, 1.5), (0.3, 1.5), (0.05, 0.6), (0.6, 1.4), (0, 1)], "branch")
def four_bar(L):
    coupler, rocker, crank, ground, _unused = L
    links = [coupler, rocker, crank, ground]
    s, l = min(links), max(links)
    if s + l > sum(links) - s - l or s != crank:
        return 100 + s + l  # not Grashof
    err = []
    for deg in range(0, 360, 20):
        th = deg * pi / 180
        ax, ay = crank * math.cos(th) - ground, crank * math.sin(th)
        d = sqrt(ax * ax + ay * ay)
        c = (rocker**2 + d**2 - coupler**2) / (2 * rocker * d + 1e-12)
        if not -1 <= c <= 1:
            return 100
        psi = math.atan2(ay, ax) % (2 * pi) - math.acos(c)
        err += [psi - (1.9 + 0.35 * math.sin(th - 0.8))]
    return math.degrees(np.std(err))


air_temp = 11 - 10 * np.cos(np.arange(200) / 58) + rng.normal(0, 3, (6, 200))
stage_days = np.array([118, 121, 115, 124, 119, 117])


@case([(0, 10), (18, 32), (300, 1200)], "branch mask")
def flowering_date(p):
    tbase, tcap, need = p
    gdd = air_temp - tbase
    gdd[gdd < 0] = 0
    gdd[air_temp > tcap] = tcap - tbase
    miss = 0
    for season, observed in zip(gdd, stage_days):
        reached = np.where(season.cumsum() >= need)[0]
        if len(reached) == 0:
            miss += 100
        else:
            miss += abs(reached[0] - observed)
    return miss / 6


# ---- pandas ----

weekly = pd.DataFrame(
    {"tv": rng.gamma(2, 30, 104), "search": rng.gamma(3, 8, 104), "promo": rng.random(104) < 0.2}
)
weekly["sales"] = (
    200
    + 90 * weekly.tv / (weekly.tv + 50)
    + 20 * np.log1p(weekly.search)
    + 35 * weekly.promo
    + rng.normal(0, 6, 104)
)
weekly.loc[[17, 60], "sales"] = np.nan


@case([(100, 300), (0, 200), (5, 150), (0, 0.9), (0, 50), (0, 80)], "pandas", args=(weekly,))
def media_mix(b, d):
    tv = d["tv"] + b[3] * d["tv"].shift(1).fillna(0)
    fit = (
        b[0]
        + b[1] * tv / (tv + b[2])
        + b[4] * np.log1p(d["search"])
        + b[5] * d["promo"].astype(int)
    )
    return (d["sales"] - fit).pow(2).mean() ** 0.5


trees = pd.DataFrame(
    {"plot": rng.choice(["north", "ridge", "valley"], 180), "dbh": rng.uniform(8, 60, 180)}
)
trees["height"] = (
    1.3
    + trees["plot"].map({"north": 26, "ridge": 21, "valley": 31})
    * (1 - np.exp(-0.05 * trees.dbh)) ** 1.2
    + rng.normal(0, 1, 180)
)


@case([(15, 40)] * 3 + [(0.01, 0.12), (0.6, 2)], "pandas")
def tree_heights(x):
    top = {"north": x[0], "ridge": x[1], "valley": x[2]}
    loss = 0
    for name, grp in trees.groupby("plot"):
        h = 1.3 + top[name] * (1 - np.exp(-x[3] * grp["dbh"].to_numpy())) ** x[4]
        loss += np.mean(np.abs(h - grp["height"].values))
    return loss


wells = pd.DataFrame({"month": np.arange(1, 73)})
wells["oil"] = 900 / (1 + 0.7 * 0.12 * wells.month) ** (1 / 0.7) * rng.lognormal(0, 0.06, 72)
wells["uptime"] = rng.uniform(0.6, 1, 72)


@case([(300, 1500), (0.01, 0.5), (0.05, 1.5)], "pandas", args=(wells,))
def oil_decline(x, history):
    qi, Di, b = x
    good = history[history["uptime"] > 0.7]
    q = qi / (1 + b * Di * good.month) ** (1 / b)
    r = np.log(q) - np.log(good.loc[:, "oil"])
    return float((r * r * good.uptime).sum() + (q.iloc[-1] / good.oil.iloc[-1] - 1) ** 2)


fares = pd.DataFrame(
    {
        "route": list("ABCDEF"),
        "base": [120, 95, 210, 160, 75, 300],
        "pax": [150, 190, 120, 140, 210, 80],
        "elast": [-1.3, -1.7, -0.9, -1.1, -2.0, -0.8],
        "seats": [180, 180, 150, 150, 220, 100],
    }
)


@case([(50, 450)] * 6, "pandas branch")
def airline_fares(price):
    revenue = 0
    for r in fares.itertuples():
        demand = r.pax * (price[r.Index] / r.base) ** r.elast
        if demand > r.seats:
            demand = r.seats
        elif demand < 0.5 * r.seats:
            revenue -= 4000
        revenue += demand * (price[r.Index] - 22)
    return -revenue


# ---- Complex numbers ----


def parallel(*zs):
    return 1 / sum(1 / z for z in zs)


@case([(0.5, 30), (1, 60), (0.5, 30), (0, 180)], "complex")
def matching_network(x):
    C1, L, C2 = x[0] * 1e-12, x[1] * 1e-9, x[2] * 1e-12
    worst = 0
    for f in (420e6, 427e6, 434e6, 441e6, 448e6):
        w = 2 * pi * f
        ZL = complex(18, w * 9e-9 - 1 / (w * 11e-12))
        t = cmath.tanh(complex(0.01, math.radians(x[3]) * f / 434e6))
        Z = 50 * (ZL + 50 * t) / (50 + ZL * t)
        Z = parallel(parallel(Z, -1j / (w * C2)) + 1j * w * L, -1j / (w * C1))
        gamma = abs((Z - 50) / (Z + 50))
        worst = max(worst, (1 + gamma) / (1 - gamma))
    return worst


omega = np.geomspace(0.05, 50, 120)


@case([(0.1, 20), (0.05, 5), (1, 40)], "complex")
def lead_compensator(c):
    s = 1j * omega
    plant = np.polyval([2.0], s) / np.polyval([1, 3, 2, 0], s) * np.exp(-0.05 * s)
    loop = c[0] * (s + c[1]) / (s + c[2]) * plant
    S = 1 / (1 + loop)
    want = 1.2 / (s * (s / 6 + 1))
    return (
        np.abs(S).max()
        + 0.1 * np.mean(np.angle(loop * want.conj()) ** 2)
        + 0.1 * np.mean(np.log(abs(loop / want)) ** 2)
    )


SX = np.array([[0, 1], [1, 0]], complex)
SY = np.array([[0, -1j], [1j, 0]])
SZ = np.diag([1.0 + 0j, -1])


@case([(0, 2 * np.pi)] * 6, "complex")
def composite_pulse(x):
    fidelity = 0
    for amp_error in (-0.1, 0, 0.1):
        psi = np.array([1, 0], dtype=np.complex128)
        for theta, phi in x.reshape(3, 2):
            half = theta * (1 + amp_error) / 2
            U = np.cos(half) * np.eye(2) - 1j * np.sin(half) * (np.cos(phi) * SX + np.sin(phi) * SY)
            psi = U @ psi
        fidelity += (1 - np.vdot(psi, SZ @ psi).real) / 2
    return 1 - fidelity / 3


# ---- Less common NumPy ----


@case([(2e5, 3e6)] * 4, "linalg")
def shear_building(k):
    m = np.array([2200, 2100, 2100, 1500.0])
    K = np.diag(k + np.append(k[1:], 0)) - np.diag(k[1:], 1) - np.diag(k[1:], -1)
    A = K / np.sqrt(np.outer(m, m))
    hz = np.sqrt(np.linalg.eigvalsh(A)) / (2 * np.pi)
    return np.sum((hz / np.array([1.45, 3.9, 5.95, 7.3]) - 1) ** 2)


claims = rng.pareto(2.2, (300, 3)) * [40, 25, 70]


@case([(5, 300)] * 3, "numpy")
def reinsurance_layers(retention):
    kept = np.minimum(claims, retention)
    premium = 1.35 * (claims - kept).mean(0).sum()
    yearly = kept.sum(1) + premium
    return np.median(yearly) + 0.25 * np.percentile(yearly, 95) + 0.01 * np.ptp(retention)


grid_t = np.linspace(-4, 4, 64, endpoint=False)
grid_w = 2 * np.pi * np.fft.fftfreq(64, grid_t[1] - grid_t[0])
chirped = np.fft.fft(np.exp(-(grid_t**2) * 2)) * np.exp(1j * (0.21 * grid_w**2 - 0.015 * grid_w**3))


@case([(-0.5, 0.5), (-0.05, 0.05), (-0.005, 0.005)], "fft complex")
def pulse_compressor(d):
    phase = sum(c * grid_w ** (n + 2) for n, c in enumerate(d))
    field = np.fft.ifft(chirped * np.exp(-1j * phase))
    intensity = (field * np.conj(field)).real
    return -np.sum(intensity**2)


# ---- Loops over the rows of a swarm ----

item_value = rng.integers(10, 90, 14)
item_kg = rng.integers(2, 25, 14)


def pack(particle):
    chosen = (particle > 0.5).astype(int)
    return -chosen.dot(item_value) + 20 * max(chosen.dot(item_kg) - 80, 0)


@case([(0, 1)] * 14, "rows", vectorized=True)
def knapsack_swarm(X):
    return np.apply_along_axis(pack, 1, X)


@case([(0, 60)] * 8, "rows", vectorized=True)
def sprinkler_swarm(particles):
    gx, gy = np.mgrid[0:60:7j, 0:60:7j]
    scores = []
    for particle in particles:
        water = sum(
            np.exp(-((gx - a) ** 2 + (gy - b) ** 2) / 450) for a, b in particle.reshape(4, 2)
        )
        scores.append(water.std() / water.mean())
    return np.asarray(scores)


# ---- Library calls on constants ----


@case([(-1, 1)] * 6, "constant")
def ritz_beam(c):
    xi, wt = np.polynomial.legendre.leggauss(12)
    s = (xi + 1) / 2
    EI = 1 + scipy.linalg.norm([3, 4]) * s * (1 - s)
    w = sum(c[n] * s ** (n + 2) for n in range(6))
    curvature = sum(c[n] * math.perm(n + 2, 2) * s**n for n in range(6))
    return np.inner(wt / 2, 0.5 * EI * curvature**2 - 2.0 * w)


# ---- Stepping through time ----

fx = rng.standard_t(6, 1200) * 0.6


@case([(0.001, 0.3), (0, 0.3), (0.3, 0.98), (0, 0.2)], "loop branch", args=(fx,))
def garch_likelihood(params, r):
    omega, alpha, beta, gamma = params
    if alpha + beta + gamma / 2 >= 1:
        return 1e7
    T = len(r)
    sigma2 = np.full(T, np.var(r))
    for t in range(1, T):
        sigma2[t] = omega + (alpha + gamma * (r[t - 1] < 0)) * r[t - 1] ** 2 + beta * sigma2[t - 1]
    return 0.5 * (np.log(sigma2) + r**2 / sigma2).sum()


bookings = list(
    120 + 0.15 * np.arange(364) + np.tile([-12, -8, -5, 0, 14, 22, -11], 52) + rng.normal(0, 4, 364)
)


@case([(0.01, 0.8), (0, 0.2), (0, 0.5)], "loop")
def holt_winters(abg):
    a, b, g = abg
    level, trend = np.mean(bookings[:7]), 0
    season = [y - level for y in bookings[:7]]
    fitted = []
    for i, y in enumerate(bookings):
        s = season[i % 7]
        fitted.append(level + trend + s)
        last, level = level, a * (y - s) + (1 - a) * (level + trend)
        trend = b * (level - last) + (1 - b) * trend
        season[i % 7] = g * (y - level) + (1 - g) * s
    return np.mean(np.abs(np.subtract(bookings, fitted)) / bookings) * 100


@case([(120, 260), (150, 280), (0.2, 0.8), (5, 60)], "loop branch")
def oven_profile(x):
    nx, dt, dx, diffusivity = 12, 2.0, 0.003, 1.4e-7
    T = np.ones(nx) * 20
    browning = 0
    for n in range(600):
        oven = x[0] if n < x[2] * 600 else x[1]
        Tn = T.copy()
        T[1:-1] = Tn[1:-1] + diffusivity * dt / dx**2 * (Tn[2:] - 2 * Tn[1:-1] + Tn[:-2])
        T[0] = T[1]
        bi = x[3] * dx / 0.5
        T[-1] = (T[-2] + bi * oven) / (1 + bi)
        if T[-1] > 110:
            browning += dt * 10 ** ((T[-1] - 150) / 60)
    return (T[0] - 40) ** 2 + (browning / 100 - 3) ** 2


# ---- SciPy's ODE solvers ----


def glucose_model(y, t, p):
    G, X = y
    insulin = 10 + 90 * np.exp(-t / 18)
    dy = np.zeros(2)
    dy[0] = -(p["sg"] + X) * G + p["sg"] * 90
    dy[1] = -p["p2"] * (X - p["si"] * (insulin - 10))
    return dy


draw_minutes = [0, 4, 8, 12, 19, 27, 42, 62, 82, 102, 142, 182]
glucose = integrate.odeint(
    glucose_model, [280, 0], draw_minutes, ({"sg": 0.025, "p2": 0.03, "si": 6e-4},)
)[:, 0] + rng.normal(0, 3, 12)


@case([(0.005, 0.06), (0.005, 0.1), (-4.5, -2.8), (220, 340)], "ode")
def minimal_model(x):
    p = dict(sg=x[0], p2=x[1], si=10 ** x[2])
    G, X = integrate.odeint(glucose_model, (x[3], 0.0), draw_minutes, args=(p,)).T
    return sum((G - glucose) ** 2)


def quarter_car(t, z, ks, cs):
    road = 0.04 * (1 - math.cos(2 * pi * t / 0.4)) if t < 0.4 else 0.0
    force = ks * (z[2] - z[0]) + cs * (z[3] - z[1])
    return z[1], force / 320, z[3], (-force + 1.9e5 * (road - z[2])) / 42


@case([(8e3, 4e4), (400, 4000)], "ode branch try")
def suspension_bump(x):
    try:
        res = integrate.solve_ivp(
            quarter_car,
            [0, 1.5],
            np.zeros(4),
            args=tuple(x),
            t_eval=np.linspace(0, 1.5, 76),
            max_step=0.02,
        )
        assert res.status == 0, res.message
    except Exception:
        return np.inf
    body, speed, wheel, _ = res.y
    accel = np.gradient(speed, res.t)
    return np.sqrt(np.mean(accel**2)) + 30 * np.max(abs(body - wheel))


# ---- Objects made inside ----


class Stage(object):
    g0 = 9.80665

    def __init__(self, propellant, isp, fraction=0.08):
        self.propellant = propellant
        self.isp = isp
        self.dry = fraction * propellant + 150

    def delta_v(self, above):
        return (
            self.g0 * self.isp * np.log((above + self.dry + self.propellant) / (above + self.dry))
        )


class Booster(Stage):
    def delta_v(self, above):
        return super().delta_v(above) - 1100


class Rocket:
    def __init__(self, payload):
        self.mass = payload
        self.dv = 0.0

    def stack(self, stage):
        self.dv += stage.delta_v(self.mass)
        self.mass += stage.dry + stage.propellant
        return self


@case([(2e4, 3e5), (3e3, 8e4), (500, 2e4)], "objects")
def rocket_staging(m):
    stages = [
        Booster(m[0], 285),
        Stage(m[1], 335, fraction=0.1),
        Stage(m[2], isp=445, fraction=0.13),
    ]
    rocket = Rocket(payload=1800)
    for stage in reversed(stages):
        rocket.stack(stage)
    return rocket.mass / 1000 + max(0, 8600 - rocket.dv)


# ---- scipy.stats and scipy.special ----

life = 900 * rng.weibull(1.8, 90)
failed = life < 1100
life = np.minimum(life, 1100)


@case([(0.5, 5), (300, 2500)], "special")
def bearing_life(p):
    dist = st.weibull_min(p[0], scale=p[1])
    return -(dist.logpdf(life[failed]).sum() + dist.logsf(life[~failed]).sum())


traffic = rng.uniform(1, 30, 150)
crashes = rng.negative_binomial(3, 3 / (3 + 0.4 * traffic**0.8))


@case([(-3, 2), (0, 2), (0.2, 20)], "special", args=(crashes, traffic))
def crash_counts(par, y, aadt):
    mu = np.exp(par[0] + par[1] * np.log(aadt))
    r = par[-1]
    ll = (
        gammaln(y + r)
        - gammaln(r)
        - gammaln(y + 1)
        + r * np.log(r / (r + mu))
        + y * np.log(mu / (r + mu))
    )
    return -1 * ll.sum()


# ---- Iteration to convergence ----


def colebrook(Re, rel):
    if Re < 2300:
        return 64 / Re
    f = 0.02
    while True:
        new = (-2 * math.log10(rel / 3.7 + 2.51 / (Re * sqrt(f)))) ** -2
        if abs(new - f) < 1e-12:
            return new
        f = new


@case([(0.05, 0.6)] * 5, "while branch")
def water_main(D):
    head = capital = 0
    for d, Q, length in zip(D, [0.12, 0.09, 0.05, 0.02, 0.0008], [800, 650, 900, 400, 250]):
        v = Q / (pi * d**2 / 4)
        head += colebrook(v * d / 1.1e-6, 1.5e-4 / d) * length / d * v**2 / 19.62
        capital += 950 * d**1.4 * length
    return capital + 9000 * head


# ---- Functions that must stay in Python ----

stats_box = {"evals": 0}


@case([(-2, 2)] * 3, "effect", to=IMPURE)
def growing_penalty(x):
    stats_box["evals"] += 1
    return x @ x + math.log1p(stats_box["evals"]) * abs(x.sum() - 1)


@case([(1, 30), (31, 120)], "random", to=IMPURE)
def reorder_policy(x):
    stock, cost = x[1], 0
    for day in range(30):
        stock -= random.randint(0, 12)
        cost += 0.1 * stock if stock > 0 else -2 * stock
        if stock < x[0]:
            stock, cost = x[1], cost + 25
    return cost


scratch = np.zeros(6)


@case([(-1, 1)] * 4, "effect", to=IMPURE)
def shared_buffer(x):
    scratch[1:-1] = x
    scratch[-1] = 1
    return np.sum(np.diff(scratch) ** 2)


slow_calls = []


@case([(0, 4)] * 2, "effect branch", to=IMPURE)
def notes_failures(x):
    if x[0] * x[1] > 15:
        slow_calls.append((time.time(), tuple(x)))
        return 1e3
    return (x[0] - 2) ** 2 + math.sin(x[1])


decay_t = np.linspace(0, 5, 40)
decay = 3 * np.exp(-decay_t / 0.3) + np.exp(-decay_t / 2) + rng.normal(0, 0.02, 40)


@case([(0.05, 1), (1.1, 5)], "opaque", to=IMPURE)
def lifetimes_nnls(tau):
    return nnls(np.exp(-decay_t[:, None] / tau), decay)[1]


slide = ndimage.gaussian_filter(rng.random((24, 24)), 2)
moved = ndimage.shift(slide, (1.4, -2.2), mode="nearest")


@case([(-4, 4)] * 2, "opaque", to=IMPURE)
def register_slides(d):
    return np.mean((ndimage.shift(slide, d, mode="nearest") - moved) ** 2)
