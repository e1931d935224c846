"""Problems g13 to g24 of the CEC 2006 competition (Liang et al.), in the report's own symbols."""

import numpy as np

from fastpso.problems.recipe import constrained


def _g13_equalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3, x4, x5 = x
    return np.array([np.sum(x**2) - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1])


@constrained([(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3, h=_g13_equalities)
def g13(x: np.ndarray) -> float:
    return np.exp(np.prod(x))


_G14_C = np.array([
    -6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179,
])  # fmt: skip


def _g14_equalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    return np.array(
        [
            x1 + 2 * x2 + 2 * x3 + x6 + x10 - 2,
            x4 + 2 * x5 + x6 + x7 - 1,
            x3 + x7 + x8 + 2 * x9 + x10 - 1,
        ]
    )


@constrained([(0, 10)] * 10, h=_g14_equalities)
def g14(x: np.ndarray) -> float:
    return np.sum(x * (_G14_C + np.log(x / np.sum(x))))


def _g15_equalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3 = x
    return np.array([x1**2 + x2**2 + x3**2 - 25, 8 * x1 + 14 * x2 + 7 * x3 - 56])


@constrained([(0, 10)] * 3, h=_g15_equalities)
def g15(x: np.ndarray) -> float:
    x1, x2, x3 = x
    return 1000 - x1**2 - 2 * x2**2 - x3**2 - x1 * x2 - x1 * x3


_G16_LOW = np.array([
    213.1, 17.505, 11.275, 214.228, 7.458, 0.961, 1.612, 0.146, 107.99, 922.693, 926.832, 18.766,
    1072.163, 8961.448, 0.063, 71084.33, 2802713,
])  # fmt: skip
_G16_HIGH = np.array([
    405.23, 1053.6667, 35.03, 665.585, 584.463, 265.916, 7.046, 0.222, 273.366, 1286.105, 1444.046,
    537.141, 3247.039, 26844.086, 0.386, 140000, 12146108,
])  # fmt: skip


def _g16_process(x: np.ndarray) -> tuple[float, np.ndarray]:
    """The cost and the inequalities, which share all their intermediate values."""
    x1, x2, x3, x4, x5 = x
    y1 = x2 + x3 + 41.6
    c1 = 0.024 * x4 - 4.62
    y2 = 12.5 / c1 + 12
    c2 = 0.0003535 * x1**2 + 0.5311 * x1 + 0.08705 * y2 * x1
    c3 = 0.052 * x1 + 78 + 0.002377 * y2 * x1
    y3 = c2 / c3
    y4 = 19 * y3
    c4 = 0.04782 * (x1 - y3) + 0.1956 * (x1 - y3) ** 2 / x2 + 0.6376 * y4 + 1.594 * y3
    c5 = 100 * x2
    c6 = x1 - y3 - y4
    c7 = 0.950 - c4 / c5
    y5 = c6 * c7
    y6 = x1 - y5 - y4 - y3
    c8 = 0.995 * (y5 + y4)
    y7 = c8 / y1
    y8 = c8 / 3798
    c9 = y7 - 0.0663 * y7 / y8 - 0.3153
    y9 = 96.82 / c9 + 0.321 * y1
    y10 = 1.29 * y5 + 1.258 * y4 + 2.29 * y3 + 1.71 * y6
    y11 = 1.71 * x1 - 0.452 * y4 + 0.580 * y3
    c10 = 12.3 / 752.3
    c11 = 1.75 * y2 * 0.995 * x1
    c12 = 0.995 * y10 + 1998
    y12 = c10 * x1 + c11 / c12
    y13 = c12 - 1.75 * y2
    y14 = 3623 + 64.4 * x2 + 58.4 * x3 + 146312 / (y9 + x5)
    c13 = 0.995 * y10 + 60.8 * x2 + 48 * x4 - 0.1121 * y14 - 5095
    y15 = y13 / c13
    y16 = 148000 - 331000 * y15 + 40 * y13 - 61 * y15 * y13
    c14 = 2324 * y10 - 28740000 * y2
    y17 = 14130000 - 1328 * y10 - 531 * y11 + c14 / c12
    c15 = y13 / y15 - y13 / 0.52
    c16 = 1.104 - 0.72 * y15
    c17 = y9 + x5
    cost = (
        0.000117 * y14
        + 0.1365
        + 0.00002358 * y13
        + 0.000001502 * y16
        + 0.0321 * y12
        + 0.004324 * y5
        + 0.0001 * c15 / c16
        + 37.48 * y2 / c12
        - 0.0000005843 * y17
    )
    ratios = np.array(
        [(0.28 / 0.72) * y5 - y4, x3 - 1.5 * x2, 3496 * y2 / c12 - 21, 110.6 + y1 - 62212 / c17]
    )
    y = np.array([y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11, y12, y13, y14, y15, y16, y17])
    ranges = np.stack([_G16_LOW - y, y - _G16_HIGH], axis=1)
    return cost, np.concatenate([ratios, ranges.ravel()])


def _g16_inequalities(x: np.ndarray) -> np.ndarray:
    return _g16_process(x)[1]


@constrained(
    [(704.4148, 906.3855), (68.6, 288.88), (0, 134.75), (193, 287.0966), (25, 84.1988)],
    g=_g16_inequalities,
)
def g16(x: np.ndarray) -> float:
    return _g16_process(x)[0]


def _g17_equalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3, x4, x5, x6 = x
    return np.array(
        [
            300
            - (x3 * x4 * np.cos(1.48477 - x6) - 0.90798 * x3**2 * np.cos(1.47588)) / 131.078
            - x1,
            -(x3 * x4 * np.cos(1.48477 + x6) - 0.90798 * x4**2 * np.cos(1.47588)) / 131.078 - x2,
            -(x3 * x4 * np.sin(1.48477 + x6) - 0.90798 * x4**2 * np.sin(1.47588)) / 131.078 - x5,
            200 - (x3 * x4 * np.sin(1.48477 - x6) - 0.90798 * x3**2 * np.sin(1.47588)) / 131.078,
        ]
    )


@constrained(
    [(0, 400), (0, 1000)] + [(340, 420)] * 2 + [(-1000, 1000), (0, 0.5236)], h=_g17_equalities
)
def g17(x: np.ndarray) -> float:
    """As the report prints it. The competition's program differs where the equalities fail."""
    x1, x2 = x[:2]
    return np.where(x1 < 300, 30, 31) * x1 + np.where(x2 < 100, 28, np.where(x2 < 200, 29, 30)) * x2


def _g18_inequalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    return np.array(
        [
            x3**2 + x4**2 - 1,
            x9**2 - 1,
            x5**2 + x6**2 - 1,
            x1**2 + (x2 - x9) ** 2 - 1,
            (x1 - x5) ** 2 + (x2 - x6) ** 2 - 1,
            (x1 - x7) ** 2 + (x2 - x8) ** 2 - 1,
            (x3 - x5) ** 2 + (x4 - x6) ** 2 - 1,
            (x3 - x7) ** 2 + (x4 - x8) ** 2 - 1,
            x7**2 + (x8 - x9) ** 2 - 1,
            x2 * x3 - x1 * x4,
            -x3 * x9,
            x5 * x9,
            x6 * x7 - x5 * x8,
        ]
    )


@constrained([(-10, 10)] * 8 + [(0, 20)], g=_g18_inequalities)
def g18(x: np.ndarray) -> float:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    return -0.5 * (x1 * x4 - x2 * x3 + x3 * x9 - x5 * x9 + x5 * x8 - x6 * x7)


_G19_A = np.array(
    [
        [-16, 2, 0, 1, 0],
        [0, -2, 0, 0.4, 2],
        [-3.5, 0, 2, 0, 0],
        [0, -2, 0, -4, -1],
        [0, -9, -2, 1, -2.8],
        [2, 0, -4, 0, 0],
        [-1, -1, -1, -1, -1],
        [-1, -2, -3, -2, -1],
        [1, 2, 3, 4, 5],
        [1, 1, 1, 1, 1],
    ]
)
_G19_B = np.array([-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1])
_G19_C = np.array(
    [
        [30, -20, -10, 32, -10],
        [-20, 39, -6, -31, 32],
        [-10, -6, 10, -6, -10],
        [32, -31, -6, 39, -20],
        [-10, 32, -10, -20, 30],
    ]
)
_G19_D = np.array([4, 8, 10, 6, 2])
_G19_E = np.array([-15, -27, -36, -18, -12])


def _g19_inequalities(x: np.ndarray) -> np.ndarray:
    y = x[10:]
    return x[:10] @ _G19_A - 2 * y @ _G19_C - 3 * _G19_D * y**2 - _G19_E


@constrained([(0, 10)] * 15, g=_g19_inequalities)
def g19(x: np.ndarray) -> float:
    y = x[10:]
    return y @ _G19_C @ y + 2 * _G19_D @ y**3 - _G19_B @ x[:10]


_G20_A = np.array([0.0693, 0.0577, 0.05, 0.2, 0.26, 0.55, 0.06, 0.1, 0.12, 0.18, 0.1, 0.09])
_G20_B = np.array([
    44.094, 58.12, 58.12, 137.4, 120.9, 170.9, 62.501, 84.94, 133.425, 82.507, 46.07, 60.097,
])  # fmt: skip
_G20_C = np.array([123.7, 31.7, 45.7, 14.7, 84.7, 27.7, 49.7, 7.1, 2.1, 17.7, 0.85, 0.64])
_G20_D = np.array([
    31.244, 36.12, 34.784, 92.7, 82.7, 91.6, 56.708, 82.7, 80.8, 64.517, 49.4, 49.1,
])  # fmt: skip
_G20_E = np.array([0.1, 0.3, 0.4, 0.3, 0.6, 0.3])


def _g20_inequalities(x: np.ndarray) -> np.ndarray:
    pairs = x[:12] + x[12:]
    return np.concatenate([pairs[:3], pairs[6:9]]) / (np.sum(x) + _G20_E)


def _g20_equalities(x: np.ndarray) -> np.ndarray:
    first, second = x[:12] / _G20_B, x[12:] / _G20_B
    balances = second / np.sum(second) - _G20_C * first / (40 * np.sum(first))
    volume = np.sum(x[:12] / _G20_D) + 0.7302 * 530 * 14.7 / 40 * np.sum(second)
    return np.concatenate([balances, np.array([np.sum(x) - 1, volume - 1.671])])


@constrained([(0, 10)] * 24, g=_g20_inequalities, h=_g20_equalities)
def g20(x: np.ndarray) -> float:
    return _G20_A @ (x[:12] + x[12:])


def _g21_inequalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3 = x[:3]
    return np.array([-x1 + 35 * x2**0.6 + 35 * x3**0.6])


def _g21_equalities(x: np.ndarray) -> np.ndarray:
    x2, x3, x4, x5, x6, x7 = x[1:]
    return np.array(
        [
            -300 * x3 + 7500 * x5 - 7500 * x6 - 25 * x4 * x5 + 25 * x4 * x6 + x3 * x4,
            100 * x2 + 155.365 * x4 + 2500 * x7 - x2 * x4 - 25 * x4 * x7 - 15536.5,
            -x5 + np.log(900 - x4),
            -x6 + np.log(x4 + 300),
            -x7 + np.log(700 - 2 * x4),
        ]
    )


@constrained(
    [(0, 1000)] + [(0, 40)] * 2 + [(100, 300), (6.3, 6.7), (5.9, 6.4), (4.5, 6.25)],
    g=_g21_inequalities,
    h=_g21_equalities,
)
def g21(x: np.ndarray) -> float:
    return x[0]


def _g22_inequalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3, x4 = x[:4]
    return np.array([-x1 + x2**0.6 + x3**0.6 + x4**0.6])


def _g22_equalities(x: np.ndarray) -> np.ndarray:
    x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12 = x[1:12]
    x13, x14, x15, x16, x17, x18, x19, x20, x21, x22 = x[12:]
    return np.array(
        [
            x5 - 100000 * x8 + 1e7,
            x6 + 100000 * x8 - 100000 * x9,
            x7 + 100000 * x9 - 5e7,
            x5 + 100000 * x10 - 3.3e7,
            x6 + 100000 * x11 - 4.4e7,
            x7 + 100000 * x12 - 6.6e7,
            x5 - 120 * x2 * x13,
            x6 - 80 * x3 * x14,
            x7 - 40 * x4 * x15,
            x8 - x11 + x16,
            x9 - x12 + x17,
            -x18 + np.log(x10 - 100),
            -x19 + np.log(300 - x8),
            -x20 + np.log(x16),
            -x21 + np.log(400 - x9),
            -x22 + np.log(x17),
            -x8 - x10 + x13 * x18 - x13 * x19 + 400,
            x8 - x9 - x11 + x14 * x20 - x14 * x21 + 400,
            x9 - x12 - 4.60517 * x15 + x15 * x22 + 100,
        ]
    )


@constrained(
    [(0, 20000)]
    + [(0, 1000000)] * 3
    + [(0, 40000000)] * 3
    + [(100, 299.99), (100, 399.99), (100.01, 300), (100, 400), (100, 600)]
    + [(0, 500)] * 3
    + [(0.01, 300), (0.01, 400)]
    + [(-4.7, 6.25)] * 5,
    g=_g22_inequalities,
    h=_g22_equalities,
)
def g22(x: np.ndarray) -> float:
    return x[0]


def _g23_inequalities(x: np.ndarray) -> np.ndarray:
    x3, x4, x5, x6, x7, x8, x9 = x[2:]
    return np.array([x9 * x3 + 0.02 * x6 - 0.025 * x5, x9 * x4 + 0.02 * x7 - 0.015 * x8])


def _g23_equalities(x: np.ndarray) -> np.ndarray:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    return np.array(
        [x1 + x2 - x3 - x4, 0.03 * x1 + 0.01 * x2 - x9 * (x3 + x4), x3 + x6 - x5, x4 + x7 - x8]
    )


@constrained(
    [(0, 300)] * 2 + [(0, 100), (0, 200), (0, 100), (0, 300), (0, 100), (0, 200), (0.01, 0.03)],
    g=_g23_inequalities,
    h=_g23_equalities,
)
def g23(x: np.ndarray) -> float:
    x1, x2, _, _, x5, x6, x7, x8, _ = x
    return -9 * x5 - 15 * x8 + 6 * x1 + 16 * x2 + 10 * (x6 + x7)


def _g24_inequalities(x: np.ndarray) -> np.ndarray:
    x1, x2 = x
    return np.array(
        [
            -2 * x1**4 + 8 * x1**3 - 8 * x1**2 + x2 - 2,
            -4 * x1**4 + 32 * x1**3 - 88 * x1**2 + 96 * x1 + x2 - 36,
        ]
    )


@constrained([(0, 3), (0, 4)], g=_g24_inequalities)
def g24(x: np.ndarray) -> float:
    x1, x2 = x
    return -x1 - x2
