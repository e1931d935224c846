"""Objectives in the styles that people hand to global optimizers."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, special, stats
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import linprog

from support.idioms.corpus import new_corpus

CASES, IMPURE, add, case = new_corpus()


rng = np.random.default_rng(101)

# ---- Arithmetic, arrays and short loops ----


@case([(-32, 32)] * 10, "plain")
def ackley_loop(x):
    s1 = 0
    s2 = 0
    for i in range(len(x)):
        s1 += pow(x[i], 2)
        s2 += math.cos(2 * math.pi * x[i])
    n = float(len(x))
    return -20 * math.exp(-0.2 * math.sqrt(s1 / n)) - math.exp(s2 / n) + 20 + math.e


wavenumber = np.linspace(1200, 1750, 600)


def lorentz(x, height, centre, width):
    return height * width**2 / ((x - centre) ** 2 + width**2)


def two_peaks(x, h1, c1, w1, h2, c2, w2, offset):
    return lorentz(x, h1, c1, w1) + lorentz(x, h2, c2, w2) + offset


counts = two_peaks(wavenumber, 80, 1350, 25, 120, 1585, 15, 10) + rng.normal(0, 2, 600)


@case([(0, 200), (1250, 1450), (2, 60), (0, 200), (1500, 1700), (2, 60), (0, 30)], "plain")
def raman_peaks(parameters):
    val = two_peaks(wavenumber, *parameters)
    return np.sum((counts - val) ** 2.0)


substrate = [0.25 * (i + 1) for i in range(30)]
rates = [float(4 * s / (1.2 + s + s * s / 9) + rng.normal(0, 0.05)) for s in substrate]


@case([(0.1, 10), (0.01, 5), (1, 30)], "plain", args=(substrate, rates))
def enzyme_lists(p, *data):
    vmax, km, ki = p
    s, v = data
    errors = []
    for j in range(len(s)):
        predicted = vmax * s[j] / (km + s[j] + s[j] ** 2 / ki)
        errors.append((predicted - v[j]) ** 2)
    return np.mean(errors) ** 0.5


@case([(0.0625, 6), (0.0625, 6), (10, 200), (10, 200)], "plain")
def pressure_vessel(x):
    ts, th, r, length = x
    cost = (
        0.6224 * ts * r * length + 1.7781 * th * r**2 + 3.1661 * ts**2 * length + 19.84 * ts**2 * r
    )
    g = [
        0.0193 * r - ts,
        0.00954 * r - th,
        1 - (math.pi * r**2 * length + 4 / 3 * math.pi * r**3) / 1296000,
    ]
    return cost + 1e6 * sum(max(0, gi) ** 2 for gi in g)


@case([(-5, 5)] * 8, "plain", args=(1, 100), vectorized=True)
def rosenbrock_swarm(x, a, b):
    return (b * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (a - x[:, :-1]) ** 2).sum(axis=1)


flower_class = np.repeat(np.arange(3), 50)
flowers = rng.normal(0, 1.5, (3, 4))[flower_class] + rng.normal(0, 0.6, (150, 4))


def network_loss(w):
    w1, b1 = w[:40].reshape((4, 10)), w[40:50]
    w2, b2 = w[50:80].reshape((10, 3)), w[80:83]
    scores = np.exp(np.tanh(flowers.dot(w1) + b1).dot(w2) + b2)
    p = scores / np.sum(scores, axis=1, keepdims=True)
    return -np.log(p[range(150), flower_class]).sum() / 150


@case([(-1, 1)] * 83, "rows", vectorized=True)
def classifier_swarm(swarm):
    return np.array([network_loss(swarm[i]) for i in range(swarm.shape[0])])


customers = np.concatenate([rng.normal(c, 0.7, (75, 2)) for c in [(0, 0), (4, 1), (1, 5), (6, 6)]])


@case([(-2, 8)] * 8, "plain", args=(customers, 4))
def cluster_centres(position, data, k):
    centres = position.reshape(k, -1)
    d = np.linalg.norm(data[:, np.newaxis, :] - centres[np.newaxis, :, :], axis=2)
    return np.sum(np.min(d, axis=1) ** 2)


def link(theta, d, a, alpha):
    ct, st, ca, sa = np.cos(theta), np.sin(theta), np.cos(alpha), np.sin(alpha)
    return np.array(
        [
            [ct, -st * ca, st * sa, a * ct],
            [st, ct * ca, -ct * sa, a * st],
            [0, sa, ca, d],
            [0, 0, 0, 1],
        ]
    )


ARM = [(0.4, 0, np.pi / 2), (0, 0.45, 0), (0, 0.05, np.pi / 2), (0.42, 0, -np.pi / 2), (0.1, 0, 0)]


@case([(-np.pi, np.pi)] * 5, "plain", args=([0.3, 0.4, 0.6],))
def robot_reach(q, goal):
    pose = np.eye(4)
    for angle, row in zip(q, ARM):
        pose = pose @ link(angle, *row)
    return np.linalg.norm(pose[:3, 3] - np.array(goal))


UNITS = [
    {"a": 0.0016, "b": 7.9, "c": 560, "e": 300, "f": 0.032, "min": 100, "max": 600},
    {"a": 0.0019, "b": 7.8, "c": 310, "e": 200, "f": 0.042, "min": 100, "max": 400},
    {"a": 0.0048, "b": 8.0, "c": 80, "e": 150, "f": 0.063, "min": 50, "max": 200},
    {"a": 0.0032, "b": 7.7, "c": 240, "e": 150, "f": 0.060, "min": 60, "max": 180},
]
LOSSES = np.diag([3e-5, 9e-5, 1.2e-4, 7e-5]) + 5e-6


@case([(u["min"], u["max"]) for u in UNITS], "plain", args=(950,))
def economic_dispatch(P, demand):
    fuel = 0.0
    for i, u in enumerate(UNITS):
        fuel += u["a"] * P[i] ** 2 + u["b"] * P[i] + u["c"]
        fuel += abs(u["e"] * np.sin(u["f"] * (u["min"] - P[i])))
    loss = np.dot(P, np.dot(LOSSES, P))
    return fuel + 500 * abs(np.sum(P) - demand - loss)


class Locator:
    def __init__(self, anchors, ranges):
        self.anchors = anchors
        self.ranges = ranges

    def residual(self, pos):
        total = 0
        for (ax, ay, az), r in zip(self.anchors, self.ranges):
            total += (
                math.sqrt((pos[0] - ax) ** 2 + (pos[1] - ay) ** 2 + (pos[2] - az) ** 2) - r
            ) ** 2
        return total / len(self.anchors)


anchors = rng.uniform(0, 50, (8, 3))
ranges = np.linalg.norm(anchors - [20, 31, 4], axis=1) + rng.normal(0, 0.3, 8)
add("node_location", Locator(anchors, ranges).residual, [(0, 50)] * 3, "plain")


@case([(-2, 2)] * 39, "plain")
def atom_cluster(coords):
    atoms = np.reshape(coords, (-1, 3))
    energy = 0.0
    for i in range(len(atoms) - 1):
        for j in range(i + 1, len(atoms)):
            r = np.linalg.norm(atoms[i] - atoms[j])
            energy += 4 * (r**-12 - r**-6)
    return energy


features = rng.normal(size=(800, 12))
labels = (features @ rng.normal(size=12) + rng.normal(size=800) > 0).astype(int)


@case([(-3, 3)] * 13, "plain", args=(features, labels))
def logistic_loss(theta, X, y):
    p = 1 / (1 + np.exp(-(X @ theta[1:] + theta[0])))
    p = np.clip(p, 1e-7, 1 - 1e-7)
    return float(-np.mean(y * np.log(p) + (1 - y) * np.log(1 - p)) + 0.01 * np.abs(theta[1:]).sum())


def stress(strain, params):
    return (
        params["E"]
        * strain
        / (1 + (params["E"] * strain / params["sy"]) ** params["n"]) ** (1 / params["n"])
    )


specimens = {}
for label, points in [("slow", 60), ("medium", 45), ("fast", 80)]:
    strain = np.linspace(1e-4, 0.02, points)
    specimens[label] = (
        strain,
        stress(strain, {"E": 7e4, "sy": 300, "n": 4}) + rng.normal(0, 3, points),
    )


@case([(4e4, 1e5), (100, 500), (1, 10)], "plain")
def tensile_tests(x):
    params = dict(zip(["E", "sy", "n"], x))
    rmse = {
        k: np.sqrt(np.mean(np.square(stress(e, params) - s))) for k, (e, s) in specimens.items()
    }
    return sum(rmse.values())


# ---- Branches on values ----

tenors = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
yields = 0.045 - 0.02 * (1 - np.exp(-tenors / 2)) / (tenors / 2) + rng.normal(0, 3e-4, 11)


@case([(0, 0.15), (-0.1, 0.1), (-0.2, 0.2), (0.05, 6)], "branch")
def yield_curve(p):
    level, slope, hump, tau = p
    if tau <= 0 or level + slope < 0:
        return 1e10
    u = tenors / tau
    shape = (1 - np.exp(-u)) / u
    curve = level + slope * shape + hump * (shape - np.exp(-u))
    return float(np.sum((1e4 * (curve - yields)) ** 2))


def spring_limits(x):
    d, D, n = x[0], x[1], x[2]
    return [
        1 - D**3 * n / (71785 * d**4),
        (4 * D**2 - d * D) / (12566 * (D * d**3 - d**4)) + 1 / (5108 * d**2) - 1,
        1 - 140.45 * d / (D**2 * n),
        (d + D) / 1.5 - 1,
    ]


@case([(0.05, 0.2), (0.25, 1.3), (2, 15)], "branch")
def coil_spring(x):
    penalty = 0
    for g in spring_limits(x):
        if g > 0:
            penalty += 10 + 1000 * g
    return (x[2] + 2) * x[1] * x[0] ** 2 + penalty


OBSTACLES = [(25, 20, 9), (50, 55, 13), (70, 30, 10), (35, 70, 8), (80, 78, 9)]


@case([(0, 100)] * 10, "branch")
def drone_path(x):
    path = [(0.0, 0.0)] + [(x[i], x[i + 1]) for i in range(0, len(x), 2)] + [(100.0, 100.0)]
    length = 0
    danger = 0
    for (x0, y0), (x1, y1) in zip(path[:-1], path[1:]):
        length += math.hypot(x1 - x0, y1 - y0)
        for t in (0.0, 0.25, 0.5, 0.75):
            px, py = x0 + t * (x1 - x0), y0 + t * (y1 - y0)
            for ox, oy, radius in OBSTACLES:
                gap = math.hypot(px - ox, py - oy)
                if gap < radius:
                    danger += radius - gap
    return length + 50 * danger


@case([(0, 2000)] * 18, "branch")
def wind_farm(layout):
    xs, ys = layout[::2], layout[1::2]
    power = 0.0
    for i in range(9):
        deficit = 0.0
        for j in range(9):
            if i == j:
                continue
            dx = xs[i] - xs[j]
            if dx > 0 and abs(ys[i] - ys[j]) < 40 + 0.075 * dx:
                deficit += (0.55 / (1 + 0.075 * dx / 40) ** 2) ** 2
        v = 11 * (1 - np.sqrt(deficit))
        if v < 3:
            power += 0
        elif v < 10.5:
            power += 2000 * (v / 10.5) ** 3
        else:
            power += 2000
    return -power


outside = rng.uniform(-8, 32, 120)
usage = (
    20
    + 1.8 * np.maximum(14 - outside, 0)
    + 2.4 * np.maximum(outside - 22, 0)
    + rng.normal(0, 2, 120)
)


def energy_signature(T, base, heat, cool, t_heat, t_cool):
    if T < t_heat:
        return base + heat * (t_heat - T)
    elif T > t_cool:
        return base + cool * (T - t_cool)
    return base


@case([(0, 50), (0, 5), (0, 5), (5, 18), (18, 28)], "branch", args=(outside, usage))
def change_point(p, temperatures, observed):
    predicted = np.array([energy_signature(T, *p) for T in temperatures])
    return np.sqrt(((predicted - observed) ** 2).mean())


grey = np.concatenate([rng.normal(m, 16, 20000) for m in (50, 110, 160, 210)])
histogram = np.histogram(grey, bins=256, range=(0, 256))[0] / 80000
levels = np.arange(256)


@case([(1, 255)] * 3, "branch mask")
def grey_thresholds(t):
    cuts = [0] + list(np.sort(t)) + [256]
    overall = np.sum(levels * histogram)
    between = 0
    for k in range(len(cuts) - 1):
        inside = (levels >= cuts[k]) & (levels < cuts[k + 1])
        weight = histogram[inside].sum()
        if weight > 0:
            mean = (levels[inside] * histogram[inside]).sum() / weight
            between += weight * (mean - overall) ** 2
    return -between


# ---- pandas ----

days = pd.date_range("2021-01-04", periods=750, freq="B")
stock_returns = pd.DataFrame(
    rng.normal(5e-4, 0.012, (750, 10)) + rng.normal(0, 0.008, (750, 1)),
    index=days,
    columns=list("ABCDEFGHIJ"),
)


@case([(0.001, 1)] * 10, "pandas", args=(stock_returns, 0.02))
def sharpe_frame(w, returns, risk_free):
    w = w / np.sum(w)
    gain = (returns.mean() * w).sum() * 252
    risk = np.sqrt(w @ (returns.cov() * 252) @ w)
    return -(gain - risk_free) / risk


reactor = pd.DataFrame({"T": rng.uniform(450, 600, 200), "conc": rng.uniform(0.1, 2, 200)})
reactor["rate"] = (
    3e5 * np.exp(-6e4 / 8.314 / reactor["T"]) * reactor["conc"] ** 1.4 * rng.lognormal(0, 0.04, 200)
)


@case([(3, 8), (4e4, 9e4), (0.5, 2.5)], "pandas", args=(reactor,))
def arrhenius_columns(x, df):
    model = 10 ** x[0] * np.exp(-x[1] / (8.314 * df["T"])) * df.conc ** x[2]
    return ((model - df["rate"]) / df["rate"]).abs().mean()


forecasts = pd.DataFrame({"actual": rng.normal(100, 20, 1000)})
for label, error in [("trees", 6), ("boost", 5), ("linear", 9), ("net", 7)]:
    forecasts[label] = forecasts["actual"] + rng.normal(0, error, 1000)


@case([(0, 1)] * 4, "pandas")
def blend_weights(w):
    df = forecasts.copy()
    df["blend"] = df[["trees", "boost", "linear", "net"]].values @ w
    df["error"] = df["blend"] - df["actual"]
    return np.sqrt((df["error"] ** 2).mean())


shops = pd.DataFrame(
    {"x": rng.uniform(0, 80, 40), "y": rng.uniform(0, 80, 40), "tons": rng.integers(1, 30, 40)}
)


@case([(0, 80)] * 4, "pandas branch")
def depot_rows(p):
    cost = 0
    for _, row in shops.iterrows():
        first = math.sqrt((row["x"] - p[0]) ** 2 + (row["y"] - p[1]) ** 2)
        second = math.sqrt((row["x"] - p[2]) ** 2 + (row["y"] - p[3]) ** 2)
        cost += row["tons"] * (first if first < second else second)
    return cost


# ---- Complex numbers ----

frequency = np.logspace(-2, 5, 70)


def randles(p, f):
    rs, rct, q, n, sigma = p
    jw = 2j * np.pi * f
    faradaic = rct + sigma * (1 - 1j) / np.sqrt(2 * np.pi * f)
    return rs + 1 / (1 / faradaic + q * jw**n)


spectrum = randles([12, 180, 3e-5, 0.88, 40], frequency) * (1 + rng.normal(0, 0.01, 70))


@case([(1, 50), (10, 500), (1e-6, 1e-4), (0.5, 1), (1, 100)], "complex", args=(frequency, spectrum))
def impedance_fit(p, f, z):
    model = randles(p, f)
    return np.sum(((model.real - z.real) ** 2 + (model.imag - z.imag) ** 2) / np.abs(z) ** 2)


angles = np.radians(np.linspace(-90, 90, 361))


@case([(0.05, 1)] * 16, "complex")
def antenna_sidelobes(amplitudes):
    af = np.zeros(len(angles), dtype=complex)
    for n, a in enumerate(amplitudes):
        af += a * np.exp(1j * np.pi * n * np.sin(angles))
    db = 20 * np.log10(np.abs(af) / np.abs(af).max() + 1e-9)
    return np.max(db[np.abs(angles) > np.radians(10)])


@case([(10, 200)] * 4, "complex")
def coating_stack(thickness):
    indices = [1.38, 2.3, 1.46, 2.1]
    reflectance = []
    for wavelength in np.linspace(420, 680, 27):
        M = np.identity(2, dtype=complex)
        for n, d in zip(indices, thickness):
            phase = 2 * np.pi * n * d / wavelength
            M = M @ np.array(
                [[np.cos(phase), 1j * np.sin(phase) / n], [1j * n * np.sin(phase), np.cos(phase)]]
            )
        b, c = M @ np.array([1, 1.52])
        reflectance.append(abs((b - c) / (b + c)) ** 2)
    return 100 * np.mean(reflectance)


# ---- Less common NumPy ----

NODES = np.array([[720, 360], [720, 0], [360, 360], [360, 0], [0, 360], [0, 0]], dtype=float)
BARS = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]


@case([(0.1, 35)] * 10, "linalg")
def truss_weight(areas):
    K = np.zeros((12, 12))
    weight = 0
    for area, (i, j) in zip(areas, BARS):
        span = NODES[j] - NODES[i]
        length = np.sqrt(span @ span)
        direction = np.concatenate([-span, span]) / length
        dofs = [2 * i, 2 * i + 1, 2 * j, 2 * j + 1]
        K[np.ix_(dofs, dofs)] += 1e4 * area / length * np.outer(direction, direction)
        weight += 0.1 * area * length
    load = np.zeros(8)
    load[[3, 7]] = -100
    u = np.linalg.solve(K[:8, :8], load)
    return weight * (1 + 10 * max(0, np.abs(u).max() / 2 - 1))


depth = np.linspace(0, 100, 400)
log_a = np.sin(depth / 4) + 0.5 * np.sin(depth / 1.7)
log_b = 1.3 * np.interp(1.02 * depth + 2.5, depth, log_a) + rng.normal(0, 0.05, 400)


@case([(-6, 6), (0.9, 1.1), (0.5, 2)], "numpy")
def align_logs(p):
    shift, stretch, gain = p
    moved = gain * np.interp(stretch * depth + shift, depth, log_a)
    return np.trapezoid((moved - log_b) ** 2, depth)


@case([(-0.5, 0.5)] * 11, "fft complex")
def fir_lowpass(half):
    taps = np.concatenate((half, half[-2::-1]))
    gain = np.abs(np.fft.rfft(taps, 256))
    f = np.fft.rfftfreq(256)
    return np.sum((gain[f <= 0.15] - 1) ** 2) + 5 * np.sum(gain[f >= 0.22] ** 2)


# ---- Loops over the rows of a swarm ----


@case([(-512, 512)] * 2, "rows", vectorized=True)
def eggholder_rows(X):
    out = np.zeros(len(X))
    for i, (a, b) in enumerate(X):
        out[i] = -(b + 47) * math.sin(math.sqrt(abs(a / 2 + b + 47))) - a * math.sin(
            math.sqrt(abs(a - b - 47))
        )
        out[i] += 10 * max(0, a + b - 850)
    return out


# ---- Library calls on constants ----


@case([(0, 300)] * 5, "constant")
def newsvendor(order):
    draws = np.random.default_rng(7)
    demand = draws.normal([100, 150, 80, 60, 200], [20, 40, 25, 10, 50], size=(500, 5))
    profit = (9 * np.minimum(order, demand) - 5 * order + 1.5 * np.maximum(order - demand, 0)).sum(
        axis=1
    )
    return -(profit.mean() - stats.norm.ppf(0.9) * profit.std())


# ---- Stepping through time ----


@case([(0, 20), (0, 10), (0, 3)], "loop")
def pid_itae(gains):
    kp, ki, kd = gains
    dt = 0.01
    y = v = integral = 0.0
    previous = 1.0
    cost = 0.0
    for k in range(1000):
        error = 1.0 - y
        integral += error * dt
        u = kp * error + ki * integral + kd * (error - previous) / dt
        u = max(-10, min(10, u))
        previous = error
        v += dt * (u - 1.4 * v - 2 * y)
        y += dt * v
        cost += k * dt * abs(error) * dt
    return cost


rain = rng.gamma(0.6, 9, 1826) * (rng.random(1826) < 0.45)
evaporation = 2.2 + 1.8 * np.sin(2 * np.pi * np.arange(1826) / 365.25)


def bucket_model(params, P, E):
    capacity, beta, split, k_fast, k_slow = params
    soil, fast, slow = 0.5 * capacity, 0.0, 10.0
    Q = np.zeros(len(P))
    for t in range(len(P)):
        runoff = P[t] * (soil / capacity) ** beta
        soil += P[t] - runoff
        if soil > capacity:
            runoff += soil - capacity
            soil = capacity
        soil -= min(soil, E[t] * soil / capacity)
        fast += split * runoff
        slow += (1 - split) * runoff
        Q[t] = k_fast * fast + k_slow * slow
        fast *= 1 - k_fast
        slow *= 1 - k_slow
    return Q


gauge = bucket_model([180, 2, 0.6, 0.35, 0.02], rain, evaporation) * rng.lognormal(0, 0.1, 1826)


@case(
    [(30, 500), (0.5, 5), (0, 1), (0.1, 0.9), (0.001, 0.1)],
    "loop branch",
    args=(rain, evaporation, gauge),
)
def catchment_nse(params, P, E, observed):
    sim, obs = bucket_model(params, P, E)[365:], observed[365:]
    nse = 1 - np.sum((sim - obs) ** 2) / np.sum((obs - np.mean(obs)) ** 2)
    return -nse


hours = np.arange(8760)
sun = np.maximum(0, np.sin(2 * np.pi * (hours % 24 - 6) / 24)) * rng.uniform(0.3, 1, 8760)
site_load = 30 + 12 * np.sin(2 * np.pi * (hours % 24 - 13) / 24) + rng.normal(0, 3, 8760)


@case([(0, 300), (10, 800), (5, 150)], "loop branch")
def battery_sizing(x):
    pv_kw, store_kwh, inverter_kw = x
    soc = 0.5 * store_kwh
    diesel = []
    for h in range(8760):
        surplus = pv_kw * sun[h] - site_load[h]
        if surplus >= 0:
            soc = min(store_kwh, soc + 0.95 * min(surplus, inverter_kw))
            diesel.append(0)
        else:
            drawn = min(-surplus, inverter_kw, (soc - 0.2 * store_kwh) * 0.95)
            soc -= drawn / 0.95
            diesel.append(-surplus - drawn)
    return 0.09 * (900 * pv_kw + 350 * store_kwh + 200 * inverter_kw) + 0.38 * sum(diesel)


# ---- SciPy's ODE solvers ----


def sir(state, t, beta, gamma, N):
    S, I, R = state
    return [-beta * S * I / N, beta * S * I / N - gamma * I, gamma * I]


outbreak_days = np.arange(90.0)
infected = odeint(sir, [49990, 10, 0], outbreak_days, args=(0.32, 0.11, 5e4))[:, 1] * rng.lognormal(
    0, 0.08, 90
)


@case([(0.05, 1), (0.02, 0.5), (1, 50)], "ode", args=(outbreak_days, infected))
def sir_odeint(p, t, cases):
    solution = odeint(sir, [5e4 - p[2], p[2], 0], t, args=(p[0], p[1], 5e4))
    return np.sqrt(np.mean((solution[:, 1] - cases) ** 2))


sample_hours = np.linspace(0, 24, 13)
biomass = 5 / (1 + 49 * np.exp(-0.35 * sample_hours)) + rng.normal(0, 0.08, 13)


@case([(0.05, 0.8), (0.5, 6), (0.2, 0.8)], "ode branch try")
def fermenter_ivp(theta):
    mu_max, ks, conversion = theta

    def rhs(t, y):
        growth = mu_max * y[1] / (ks + y[1]) * y[0]
        return [growth, -growth / conversion]

    try:
        sol = solve_ivp(rhs, (0, 24), [0.1, 10.0], t_eval=sample_hours, rtol=1e-6, atol=1e-9)
    except ValueError:
        return 1e9
    if not sol.success:
        return 1e9
    return np.sum((sol.y[0] - biomass) ** 2)


# ---- Objects made inside ----


@dataclass
class Wing:
    span: float
    chord: float
    thickness: float

    @property
    def area(self):
        return self.span * self.chord

    def mass(self):
        return 4.2 * self.area + 0.011 * self.span**3 / (self.thickness * self.chord)

    def drag(self, lift, speed):
        q = 0.5 * 1.1 * speed**2
        return q * self.area * (0.012 + 0.3 * self.thickness**2) + lift**2 / (
            q * np.pi * 0.85 * self.span**2
        )


@case([(4, 16), (0.4, 2), (0.06, 0.2), (20, 60)], "objects")
def wing_design(x):
    wing = Wing(span=x[0], chord=x[1], thickness=x[2])
    lift = 9.81 * (220 + wing.mass())
    cl = lift / (0.5 * 1.1 * x[3] ** 2 * wing.area)
    return wing.drag(lift, x[3]) * x[3] + 1e5 * max(cl - 1.1, 0)


# ---- scipy.stats and scipy.special ----

waits = np.concatenate([rng.normal(54, 6, 180), rng.normal(80, 6, 320)])


@case([(0.05, 0.95), (40, 100), (2, 20), (40, 100), (2, 20)], "special", args=(waits,))
def mixture_likelihood(p, data):
    w, m1, s1, m2, s2 = p
    density = w * stats.norm.pdf(data, m1, s1) + (1 - w) * stats.norm.pdf(data, loc=m2, scale=s2)
    return -np.sum(np.log(density + 1e-300))


pump_minutes = np.logspace(0, 3, 45)
drawdown = 0.5 / (4 * np.pi * 0.3) * special.exp1(900 * 2e-4 / (1.2 * pump_minutes)) + rng.normal(
    0, 0.01, 45
)


@case([(-2, 1), (-6, -2)], "special")
def pumping_test(logs):
    T, S = 10**logs
    u = 30**2 * S / (4 * T * pump_minutes)
    return np.sum((0.5 / (4 * np.pi * T) * special.exp1(u) - drawdown) ** 2)


# ---- Iteration to convergence ----


def cell_current(v, iph, i0, n, rs, rsh):
    vt = n * 0.02638
    current, step, count = iph, 1.0, 0
    while abs(step) > 1e-11 and count < 60:
        e = math.exp((v + current * rs) / vt)
        f = iph - i0 * (e - 1) - (v + current * rs) / rsh - current
        step = f / (i0 * rs / vt * e + rs / rsh + 1)
        current += step
        count += 1
    return current


volts = np.linspace(-0.2, 0.59, 26)
amps = np.array([cell_current(v, 0.76, 3.2e-7, 1.48, 0.036, 54) for v in volts]) + rng.normal(
    0, 1e-3, 26
)


@case([(0.5, 1), (0.01, 1), (1.2, 2), (0.001, 0.1), (10, 100)], "while")
def diode_newton(x):
    model = [cell_current(v, x[0], x[1] * 1e-6, x[2], x[3], x[4]) for v in volts]
    return np.sqrt(np.mean((np.array(model) - amps) ** 2))


# ---- Functions that must stay in Python ----

tried = []


@case([(-5, 5)] * 4, "effect", to=IMPURE)
def logs_history(x):
    value = np.sum((x - 1) ** 2)
    tried.append(value)
    return value


@case([(-5, 5)] * 4, "random", to=IMPURE)
def noisy_simulation(x):
    return np.sum(x**2) + np.random.normal(0, 0.1)


class Counted:
    def __init__(self):
        self.calls = 0

    def cost(self, x):
        self.calls += 1
        return np.sum(np.abs(x - 0.5)) + 1 / self.calls


add("counts_on_self", Counted().cost, [(-5, 5)] * 4, "effect", to=IMPURE)

best_so_far = np.inf


@case([(-5, 5)] * 3, "effect branch", to=IMPURE)
def keeps_best(x):
    global best_so_far
    value = x[0] ** 2 + (x[1] - x[2]) ** 2
    if value < best_so_far:
        best_so_far = value
    return value


@case([(1, 10), (1, 10)], "opaque", to=IMPURE)
def inner_linprog(capacity):
    plan = linprog([-3, -5], A_ub=[[1, 2], [3, 1]], b_ub=[capacity[0], capacity[1]])
    return plan.fun + 0.2 * np.sum(capacity**2)


@case([(0.1, 10), (0.1, 5)], "opaque", to=IMPURE)
def library_step(k):
    t, y = signal.step(([k[0], k[1]], [1, 3, 2 + k[0], k[1]]), T=np.linspace(0, 10, 100))
    return np.sum(t * np.abs(1 - y))
