"""Loops, lists and objects, as functions of a point with four coordinates in [-3, 3]."""

import collections
import dataclasses
import enum
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

DATA = np.random.default_rng(1).normal(size=300)
LST = DATA.tolist()


def case_history_lists(x):
    xs, vs = [x[0]], [0.0]
    for k in range(200):
        a = -(x[1] ** 2) * xs[-1] - 0.1 * vs[-1]
        vs.append(vs[-1] + 0.01 * a)
        xs.append(xs[-1] + 0.01 * vs[-1])
    return np.sum((np.array(xs[1:]) - DATA[:200]) ** 2) + max(vs) + len(xs)


def case_while_time(x):
    t, y, ys = 0.0, x[0], []
    while t < 5.0:
        y += 0.05 * (x[1] - y)
        t += 0.05
        ys.append(y)
    return np.mean((np.array(ys) - DATA[: len(ys)]) ** 2)


def case_cond_append(x):
    peaks = []
    for k in range(1, 299):
        v = DATA[k] * x[0]
        if v > 1 and v > DATA[k - 1] * x[0]:
            peaks.append((k, v))
    if len(peaks) < 2:
        return 1e3
    gaps = [b[0] - a[0] for a, b in zip(peaks, peaks[1:])]
    return np.std(gaps) + peaks[0][1] + sum(p for _, p in peaks)


def case_delay(x):
    buf = collections.deque([0.0] * 5, maxlen=5)
    y = 0
    for k in range(100):
        u = x[0] * (1 - y)
        buf.append(u)
        y += 0.05 * (buf[0] - y)
    return y


def case_delay_pop(x):
    buf = [0.0] * 3
    y = 0
    for k in range(100):
        buf.append(0.3 * x[0] * (1 - y))
        y += 0.05 * (buf.pop(0) - y)
    return y


def case_delay_grow(x):
    buf = collections.deque(maxlen=7)
    s = 0
    for d in DATA:
        buf.append(d * x[0])
        s += max(buf) + sum(buf) / len(buf)
    return s


def case_window(x):
    h = []
    s = 0.0
    for d in LST:
        h.append(d + x[0])
        s += abs(np.mean(h[-12:]))
    return s


def case_state_vector(x):
    y = np.array([1, 0])
    out = []

    def f(y):
        return np.array([y[1], -(x[0] ** 2) * y[0] - 0.2 * y[1]])

    for k in range(300):
        k1 = f(y)
        k2 = f(y + 0.005 * k1)
        y = y + 0.01 * k2
        out.append(y)
    out = np.array(out)
    return np.sum((out[:, 0] - DATA) ** 2)


def case_alias_history(x):
    y = np.array([1.0, x[0]])
    out = []
    for k in range(30):
        y += 0.1
        out.append(y)
    return np.array(out)[3, 1]


def case_copy_history(x):
    y = np.array([1.0, x[0]])
    out = []
    for k in range(30):
        y += 0.1
        out.append(y.copy())
    return np.array(out)[3, 1]


def case_heat(x):
    u = np.zeros(40)
    un = u.copy()
    for n in range(100):
        un[1:-1] = u[1:-1] + 0.2 * (u[2:] - 2 * u[1:-1] + u[:-2])
        un[0] = x[0]
        un[-1] = un[-2]
        u, un = un, u
    return u @ DATA[:40]


def case_heat2(x):
    u = np.zeros(40)
    for n in range(100):
        un = u.copy()
        for i in range(1, 39):
            un[i] = u[i] + 0.2 * (u[i + 1] - 2 * u[i] + u[i - 1])
        un[0] = x[0]
        u = un
    return u @ DATA[:40]


def case_heat3(x):
    T = np.zeros((101, 20))
    T[:, 0] = x[0]
    for n in range(100):
        T[n + 1, 1:-1] = T[n, 1:-1] + 0.2 * np.diff(T[n], 2)
    return T[-1] @ DATA[:20] + T[:, 3].max()


def case_dp_lists(x):
    n = 12
    D = [[0.0] * n for _ in range(n)]
    for i in range(1, n):
        for j in range(1, n):
            D[i][j] = abs(x[0] * LST[i] - LST[j]) + min(D[i - 1][j], D[i][j - 1], D[i - 1][j - 1])
    return D[-1][-1]


def case_dp_lists_big(x):
    n = 18
    D = [[0.0] * n for _ in range(n)]
    for i in range(1, n):
        for j in range(1, n):
            D[i][j] = abs(x[0] * LST[i] - LST[j]) + min(D[i - 1][j], D[i][j - 1], D[i - 1][j - 1])
    return D[-1][-1]


def case_dp_array(x):
    n = 40
    D = np.full((n, n), np.inf)
    D[0, 0] = 0
    for i in range(1, n):
        for j in range(1, n):
            D[i, j] = abs(x[0] * LST[i] - LST[j]) + min(D[i - 1, j], D[i, j - 1], D[i - 1, j - 1])
    return D[-1, -1]


def case_modes(x):
    mode, e, n = "idle", 0.0, 0
    for d in DATA:
        if mode == "idle" and d > x[0]:
            mode = "on"
            n += 1
        elif mode == "on" and d < x[1]:
            mode = "cool"
        elif mode == "cool":
            mode = "idle"
        e += {"idle": 0, "on": 2.5, "cool": 1}[mode]
    return e + n


def case_best_none(x):
    best, arg = None, None
    for k, d in enumerate(LST):
        v = (d - x[0]) ** 2
        if best is None or v < best:
            best, arg = v, k
    return best + arg


class Tank:
    def __init__(self, cap):
        self.cap = cap
        self.level = 0
        self.log = []

    def step(self, q):
        self.level = min(self.cap, max(0, self.level + q))
        self.log.append(self.level)
        return self.level >= self.cap


def case_objects(x):
    tanks = [Tank(abs(v) + 1) for v in x]
    full = 0
    for q in DATA:
        for t in tanks:
            full += t.step(q)
    return full + sum(np.mean(t.log) for t in tanks)


def case_many_objects(x):
    tanks = [Tank(abs(x[0]) + k / 9) for k in range(24)]
    full = 0
    for q in DATA[:100]:
        for t in tanks:
            t.level = min(t.cap, max(0, t.level + q))
    return sum(t.level for t in tanks)


def case_dict_results(x):
    r = {"a": [], "b": []}
    s = dict(y=1.0)
    for d in DATA:
        s["y"] = 0.9 * s["y"] + x[0] * d
        r["a"].append(s["y"])
        r["b"].append(s["y"] > 1)
    return np.mean(r["a"]) + sum(r["b"])


def case_records(x):
    rows = []
    y = 0.0
    for k in range(100):
        y = 0.9 * y + x[0]
        rows.append({"t": k, "y": y})
    return sum(r["y"] * r["t"] for r in rows)


def case_violations(x):
    v = {}
    if x[0] > 0:
        v["a"] = x[0]
    if x[1] > 0:
        v["b"] = x[1] * 2
    return sum(v.values()) + len(v) + ("a" in v) + v.get("b", 7)


def case_messages(x):
    bad = []
    for name, lim in [("a", 1), ("b", 0), ("c", -1)]:
        if x[0] > lim:
            bad.append(f"{name} is {x[0]:.2f}")
    return 100 * len(bad) if bad else x[1]


def case_lcg(x):
    s = int(abs(x[0]) * 1000)
    t = 0
    for _ in range(50):
        s = (1103515245 * s + 12345) % 2**31
        t += s / 2**31
    return t


def case_bisect(x):
    lo, hi = -10.0, 10.0
    for _ in range(200):
        mid = (lo + hi) / 2
        if mid**3 + mid > x[0]:
            hi = mid
        else:
            lo = mid
        if hi - lo < 1e-9:
            break
    else:
        raise RuntimeError
    return mid


def case_try_loop(x):
    t = 0
    for d in LST:
        try:
            t += math.log(d + x[0])
        except ValueError:
            t -= 1
            continue
        finally:
            t += 0.01
    return t


def case_try_out(x):
    t = 0
    try:
        for d in LST:
            t += math.sqrt(d + x[0] + 1)
    except (ValueError, OverflowError) as e:
        return t + 1e3
    return t


def gen(n, a):
    y = a
    for k in range(n):
        y = 0.9 * y + 0.1
        yield y


def case_generator(x):
    return sum(v * v for v in gen(100, x[0])) + next(
        k for k, v in enumerate(gen(100, x[1])) if abs(v - 1) < 0.1
    )


def fact(n):
    return 1 if n <= 1 else n * fact(n - 1)


def case_recursion(x):
    return sum(x[0] ** k / fact(k) for k in range(10))


def case_recursion2(x):
    return sum(x[0] ** k / fact(k) for k in range(20))


def case_factorial(x):
    return sum(x[0] ** k / math.factorial(k) for k in range(30))


def case_comb(x):
    return sum(
        math.comb(20, k) * (x[0] / 6 + 0.5) ** k * (0.5 - x[0] / 6) ** (20 - k) * k
        for k in range(21)
    )


class P(NamedTuple):
    a: float
    b: float = 2.0

    def norm(self):
        return math.hypot(self.a, self.b)


def case_named_methods(x):
    return P(x[0]).norm()


class Kind(enum.Enum):
    A = 1
    B = 2


def case_enum(x):
    k = Kind.A if x[0] > 0 else Kind.B
    return x[1] if k is Kind.A else k.value


@dataclass(frozen=True)
class Base:
    a: float
    items: list = field(default_factory=list)


@dataclass(frozen=True)
class Sub(Base):
    c: float = 3.0

    def __add__(self, o):
        return Sub(self.a + o.a, c=self.c)


class A:
    def __init__(self, v):
        self.__v = v

    def f(self):
        return self.__v * 2


class B(A):
    def __init__(self, v):
        super().__init__(v + 1)

    def f(self):
        return super().f() + 1


def case_classes(x):
    return (Sub(x[0]) + Sub(x[1], c=1)).a + B(x[2]).f() + dataclasses.replace(Sub(1.0), a=x[3]).a


def case_slices(x):
    k = int(abs(x[0]) * 50) + 1
    return DATA[:k].mean() + DATA[k:].std() + DATA[k : k + 5].sum() + sum(LST[k : 2 * k])


def case_slice_write(x):
    a = np.zeros(200)
    k = int(abs(x[0]) * 50)
    a[k : k + 10] += x[1]
    a[:k] = 1
    a[k:] *= DATA[k:200]
    return a @ DATA[:200]


def case_where_first(x):
    y = DATA * x[0]
    idx = np.where(y > 2)[0]
    if len(idx) == 0:
        return 500.0
    return idx[0] + idx[-1] + y[idx].sum() + y[idx[0] :].max() + np.diff(idx).sum()


def case_sorted(x):
    order = sorted(range(4), key=lambda i: x[i])
    tot = 0
    for p, i in enumerate(order):
        tot += LST[i] * p
    return tot


def case_tour(x):
    keys = np.sin(np.arange(20) * x[0] + x[1] * 1.1 + 0.3 * np.arange(20) ** 2)
    order = sorted(range(20), key=lambda i: keys[i])
    return sum(abs(LST[a] - LST[b]) for a, b in zip(order, order[1:]))


def case_visited(x):
    left = list(range(1, 8))
    here = 0
    tot = 0
    while left:
        nxt = min(left, key=lambda j: abs(LST[j] * x[0] - LST[here]))
        left.remove(nxt)
        tot += nxt * len(left)
        here = nxt
    return tot


def case_set(x):
    return len({int(v) for v in x})


def case_range_var(x):
    return sum(x[1] ** 2 / k for k in range(1, int(abs(x[0]) * 10) + 2))


def case_int_array(x):
    a = np.array([0, 0, 0])
    a[0] = x[0] * 2
    a[1] += 1
    return a.sum()


def case_rng_loop(x):
    rng = np.random.default_rng(3)
    y = 0.0
    for t in range(500):
        y = 0.9 * y + x[0] * rng.normal()
    return y


def case_rng_vec(x):
    rng = np.random.default_rng(3)
    y = np.ones(50)
    for t in range(100):
        y = y * (1 + 0.01 * x[0] * rng.standard_normal(50))
    return y.mean()


def case_mandel(x):
    z, c, n = 0, complex(x[0] / 2, x[1] / 2), 0
    while abs(z) < 2 and n < 30:
        z = z * z + c
        n += 1
    return n


def case_ragged_rows(x):
    tot = 0
    for grp in [DATA[:k] for k in range(3, 33)]:
        tot += np.sum((grp - x[0]) ** 2)
    return tot


def case_zeros_n(x):
    n = int(abs(x[0]) * 3) + 2
    return np.linspace(0, 1, n).sum()


def case_prealloc_none(x):
    y = [None] * 100
    y[0] = x[0]
    for k in range(1, 100):
        y[k] = 0.9 * y[k - 1] + LST[k]
    return np.mean(y)


def case_np_append(x):
    y = np.array([])
    v = x[0]
    for k in range(60):
        v = 0.9 * v + LST[k]
        y = np.append(y, v)
    return y @ DATA[:60]


def case_list_plus(x):
    y = [x[0]]
    for k in range(300):
        y = y + [0.9 * y[-1] + LST[k]]
    return sum(y)


def case_list_iadd(x):
    y = [x[0]]
    for k in range(300):
        y += [0.9 * y[-1] + LST[k]]
    return sum(y)


def case_kalman(x):
    P = np.eye(2)
    s = np.zeros((2, 1))
    F = np.array([[1, 0.1], [0, 1]])
    H = np.array([[1.0, 0]])
    ll = 0
    for z in DATA:
        s = F @ s
        P = F @ P @ F.T + np.eye(2) * np.exp(x[0])
        S = H @ P @ H.T + np.exp(x[1])
        K = P @ H.T @ np.linalg.inv(S)
        r = z - H @ s
        s = s + K @ r
        P = (np.eye(2) - K @ H) @ P
        ll += np.log(S[0, 0]) + (r**2 / S).item()
    return ll


def case_endless(x):
    while True:
        pass


def case_huge(x):
    t = 0
    for k in range(10**10):
        t += x[0]
    return t


def deep(v, n):
    return deep(v * 0.5, n + 1) if abs(v) > 1e-9 else n


def case_deep(x):
    return deep(x[0], 0)


def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def case_fib(x):
    return x[0] * fib(25)


def case_fibx(x):
    return fib(int(x[0]))
