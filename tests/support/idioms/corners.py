"""Corners of Python's meaning, as functions of a point with four coordinates in [-3, 3]."""

import math
import types

import numpy as np

DATA = np.random.default_rng(1).normal(size=300)
LST = DATA.tolist()
OUT = [1.0, 2.0]
OUTA = np.ones(3)
NEST = [[1.0], [2.0]]
D = {"a": [1.0]}


def case_alias_rows(x):
    rows = [[0.0] * 3] * 3
    rows[0][1] = x[0]
    return rows[2][1]


def case_alias_rows_dyn(x):
    rows = [[0.0] * 3] * 3
    rows[int(x[1]) % 3][1] = x[0]
    return rows[2][1]


def case_alias_big(x):
    y = np.ones(40) * x[0]
    out = []
    for k in range(30):
        y[k] += 0.1
        out.append(y)
    return np.array(out)[3, 10]


def case_alias_carried(x):
    y = np.ones(2) * x[0]
    out = []
    for k in range(30):
        y[0] += 1
        y = y + 1
        out.append(y)
    return np.array(out)[3, 0]


def case_alias_listitem(x):
    y = [x[0], 1.0]
    out = []
    for k in range(30):
        y[0] += 1
        out.append(y)
    return out[3][0]


def case_alias_after(x):
    out = []
    for k in range(30):
        y = np.array([x[0] + k, 1.0])
        out.append(y)
    y[0] = 99
    return np.array(out)[-1, 0]


def case_alias_prev(x):
    cur = np.array([x[0], 1.0])
    s = 0
    for k in range(30):
        prev = cur
        cur[0] += 1
        s += prev[0]
    return s


def case_alias_prev2(x):
    cur = np.array([x[0], 1.0])
    prev = cur * 2
    s = 0
    for k in range(30):
        cur[0] += 1
        s += prev[0]
        cur = cur + 1
        prev = cur
    return s


def case_view_loop(x):
    A = np.zeros((30, 3))
    row = A[0]
    for k in range(1, 30):
        row += x[0]
        row = A[k]
    return A @ DATA[:3] @ DATA[:30]


def case_for_rows(x):
    A = np.zeros((30, 3))
    for row in A:
        row += x[:3]
    for v in A[:, 0]:
        A[5:, 0] += 0.01 * v
    return A @ DATA[:3] @ DATA[:30]


def case_mut_default(x, acc=[]):
    acc += [1]
    return x[0]


def case_mut_nest(x):
    NEST[int(x[0]) % 2].append(1)
    return x[0]


def case_mut_sel(x):
    a = OUTA if x[0] > 2.9 else np.ones(3)
    a += 1
    return a[0]


def case_mut_sel2(x):
    a = D["a"] if x[0] > 2.9 else [3.0]
    a[0] = 2
    return a[0]


def case_mut_loop(x):
    a = np.ones(3)
    for k in range(40):
        a += 1
        if k == 38 and x[0] > 2:
            a = OUTA
    return a[0]


def case_mut_sort(x):
    OUTA.sort()
    return x[0]


def case_mut_asarray(x):
    a = np.asarray(OUTA)
    a *= 2
    return x[0]


def case_mut_ravel(x):
    a = OUTA.ravel()
    a[0] = 5
    return x[0]


def case_late_closure(x):
    fs = [lambda v: v * k for k in range(20)]
    return sum(f(x[0]) for f in fs)


def case_late_closure2(x):
    fs = []
    for k in range(20):
        fs.append(lambda v, k=k: v * k)
    return sum(f(x[0]) for f in fs)


def case_loopvar(x):
    for k in range(50):
        if DATA[k] > x[0]:
            break
    return k


def case_loopvar2(x):
    for k in range(int(x[0])):
        pass
    return k


def case_zip_twice(x):
    z = zip(x, x[1:])
    a = sum(p * q for p, q in z)
    return a + sum(p for p, q in z)


def case_gen_lazy(x):
    return (
        all(math.log(v) > -9 for v in x if v != 0 or 1 / 0)
        if x[0] > 0
        else any(math.sqrt(v) > 1 for v in x[1:])
    )


def case_gen_lazy2(x):
    s = 1.0
    g = (v * s for v in x)
    s = 2.0
    return sum(g)


def case_gen_zip_effect(x):
    acc = [0.0]

    def g():
        for v in x:
            yield acc[0] + v

    for k, v in enumerate(g()):
        acc[0] += v * k
    return acc[0]


def case_gen_map_effect(x):
    tot = 0
    for k, v in enumerate(w + tot for w in x):
        tot += v
    return tot


def case_gen_zip_raise(x):
    try:
        for k, v in enumerate(math.sqrt(w) for w in x):
            if v > 1:
                return k
    except ValueError:
        return -1
    return 9


def case_finally_return(x):
    def f():
        try:
            if x[0] > 0:
                return 1
            return math.log(x[1])
        finally:
            if x[2] > 0:
                return 5

    return f()


def case_except_order(x):
    try:
        v = [1, 2][int(x[0])] / int(x[1])
    except ArithmeticError:
        v = 7
    except LookupError:
        v = 8
    else:
        v += math.sqrt(x[2])
    return v


def case_nan_minmax(x):
    v = np.sqrt(x)
    return (
        np.nan_to_num(min(v[0], v[1]), nan=9)
        + np.nan_to_num(max(v), nan=5)
        + np.nan_to_num(max(1, v[2]), nan=3)
    )


def case_nan_in(x):
    v = np.sqrt(x[0])
    return (v in [v]) + (v == v) * 2


def case_intdiv(x):
    k = int(x[0] * 3)
    return (
        k // 2
        + k % -3
        + (-k) // 4
        + 7 // (k or 5)
        + divmod(x[1], 1.5)[0]
        + (k >> 1)
        + (1 << abs(k))
        + k**2
        + 2**k
    )


def case_int_float_eq(x):
    p = 0
    if x[0] > 0:
        p = 1.0
    return [10, 20][p]


def case_int_float_range(x):
    p = 2
    if x[0] > 0:
        p = 3.0
    try:
        return sum(range(p))
    except TypeError:
        return -1


def case_pyfloat_div(x):
    u = max(-1, min(1, x[0]))
    try:
        return 1 / (u - 1)
    except ZeroDivisionError:
        return 77


def case_negpow(x):
    return abs(float(x[0]) ** 0.5)


def case_bool_neg(x):
    return -(x[0] > 0)


def case_bool_inv(x):
    return ~(float(x[0]) > 0) + ~(x[1] > 0) + (not x[2] > 0) + True * (x[3] > 0)


def case_isinstance(x):
    v = 1 if x[0] > 0 else x[1]
    return isinstance(v, int) + 2 * isinstance(v, float) + 4 * isinstance(x, (list, np.ndarray))


def case_cmp_chain(x):
    return (x[0] < x[1] < math.sqrt(x[2])) + (x[0] and x[1]) + (0 or x[2])


def case_x_mutate(x):
    x[0] = abs(x[0])
    x /= 2
    y = x[::-1]
    y[0] = 3
    return x @ DATA[:4]


def case_inplace_int(x):
    a = np.arange(3)
    a += x[0]
    return a[0]


def case_inplace_scalar(x):
    a = x[0]
    b = a
    a += 1
    return a * b


def case_zero_d(x):
    a = np.array(x[0])
    b = a
    a += 1
    return a * b


def case_where_zero_d(x):
    a = np.where(x[0] > 0, 1.0, 2.0)
    b = a
    a += 1
    return a * b


def case_tuple_iadd(x):
    t = (np.ones(2),)
    t[0][0] += x[0]
    return t[0][0]


def case_list_eq(x):
    return ([int(x[0]), 1] == [0, 1]) + ((x[0], 1) < (0, 2))


def case_list_times_np(x):
    return sum(x[0] * np.array([1, 2])) + sum(np.float64(2) * x[:2]) + sum([1.0, 2.0] - x[:2])


def case_list_times_scalar(x):
    return len([1, 2] * x[0])


def case_list_plus_scalar(x):
    return sum([1, 2] + x[0])


def case_f32(x):
    a = DATA.astype(np.float32)[:5]
    return float(a[0] * float(x[0])) + float((a * x[1]).sum())


def case_big_int(x):
    return (10**20 + int(x[0])) % 7


def case_big_cmp(x):
    return x[0] < 10**400


def case_big_penalty(x):
    return 10**20 if x[0] > 0 else x[1]


def case_big_penalty2(x):
    p = 0
    for v in x:
        if v > 0:
            p += 10**18
    return p + x[0]


def case_big_penalty3(x):
    return 10**25 * (x[0] > 0) + 10**25 * max(0, x[1])


def case_inf_penalty(x):
    return float("inf") if x[0] > 0 else None if x[1] > 2 else x[1]


def case_walrus(x):
    return [y := x[0] * 2, y + 1][1] + sum(z for v in x if (z := v * v) > 1)


def case_star(x):
    a, *b, c = x
    return a + sum(b) - c + max(*x) + (lambda *p, **k: p[0] + k["s"])(*x, **{"s": 2})


def case_dict_dyn(x):
    return {0: 1.5, 1: 2.5, -1: 4}[int(x[0])] + {1.0: 3}.get(round(x[1]), 0)


def case_str_index(x):
    return {"a": 1, "b": 2, "c": 3}[["a", "b", "c"][int(x[0])]]


def case_func_choice(x):
    f = [np.sin, math.cos, abs][int(x[0])]
    return f(x[1])


def case_break_else_nested(x):
    for i in range(20):
        for j in range(20):
            if DATA[i] * DATA[j] > x[0] + 2:
                break
        else:
            continue
        break
    else:
        return -1
    return 100 * i + j


def case_ret_array(x):
    def f():
        y = np.ones(30)
        for k in range(40):
            y = y * 0.9 + x[0] * 0.1
            if y[3] < 0.5:
                return y, k
        return None

    r = f()
    if r is None:
        return 0
    return r[0].sum() + r[1]


def case_bool_index(x):
    return [3, 4][x[0] > 0] + (5, 6)[float(x[1]) > 0]


def case_np_bool_index(x):
    return DATA[:2][x[0] > 0].sum()


def case_ns(x):
    s = types.SimpleNamespace(a=x[0])
    s.b = 2
    if x[1] > 0:
        s.c = 1
    return s.a * s.b + getattr(s, "c", 7)


def case_mask_2d(x):
    A = np.outer(x, x)
    A[A > 1] = 1
    A[x > 0, 1] += 2
    A[:, x < 0] = 3
    return (A * DATA[:16].reshape(4, 4)).sum() + A[A < 0].sum() + A[x > 0].sum()


def case_mask_col(x):
    A = np.outer(x, x)
    return A[:, x > 0].sum()


def case_mask_copy(x):
    a = x * 1
    b = a[a > 0]
    a[:] = 9
    return b.sum()


def case_mask_inplace(x):
    b = x[x > 0]
    b *= 2
    return b.sum()


def case_slice_alias(x):
    a = np.ones(9)
    b = a[: int(abs(x[0])) + 1]
    a[0] = 5
    return b.sum()


def case_neg_step(x):
    return sum(k * x[1] for k in range(int(x[0] * 5), -7, -2))


def case_empty_sum(x):
    return (
        np.sum([v for v in x if v > 1])
        + sum(v for v in x if v > 2)
        + np.nan_to_num(np.mean([v for v in x if v > 1]))
    )


def case_empty_max(x):
    return max(v for v in x if v > 1)


def case_zeros_traced(x):
    n = int(abs(x[0]) * 3) + 2
    a = np.zeros(n)
    for k in range(n):
        a[k] = k * x[1]
    return a.sum() + a[-1]


def case_zip_gen(x):
    s = 0
    for a, b in zip(DATA, (math.sin(d * x[0]) for d in DATA)):
        s += a * b
    return (
        s
        + sum(a * b for a, b in zip(map(abs, x), map(math.cos, x)))
        + dict(zip("abcd", map(float, x)))["b"]
    )


def case_zip_groups(x):
    return sum(a * b for a, b in zip(*[iter(x)] * 2))


def case_overlap(x):
    level = np.ones(30) * x[0]
    for _ in range(20):
        level[1:] += 0.1 * level[:-1]
    return level @ DATA[:30]


def case_view_by_value(x):
    load = np.zeros((7, 3))
    load[int(x[0])][1] += 1
    diagonal = np.diag(load)
    load[1, 1] = x[1]
    return load[2, 1] + diagonal[1]


def case_ravel_by_layout(x):
    stress = 2 * np.outer(x, x).T
    flat = stress.ravel()
    flat[flat > 1.95] = 0
    return stress.max()
