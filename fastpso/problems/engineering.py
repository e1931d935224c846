"""Seven design problems, in the versions that docs/problems.md describes."""

import numpy as np

from fastpso.problems.recipe import constrained
from fastpso.space.box import Choice, Integer


def _welded_beam_limits(x: np.ndarray) -> np.ndarray:
    weld, length, height, thickness = x
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    arm_squared = ((weld + height) / 2) ** 2
    radius = np.sqrt(length**2 / 4 + arm_squared)
    polar_moment = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + arm_squared)
    direct = load / (np.sqrt(2) * weld * length)
    torsional = load * (span + length / 2) * radius / polar_moment
    shear = np.sqrt(direct**2 + direct * torsional * length / radius + torsional**2)
    bending = 6 * load * span / (thickness * height**2)
    deflection = 4 * load * span**3 / (young * height**3 * thickness)
    relief = 1 - height / (2 * span) * np.sqrt(young / (4 * rigidity))
    buckling_load = 4.013 * young * height * thickness**3 / (6 * span**2) * relief
    return np.array(
        [
            shear - 13600,
            bending - 30000,
            weld - thickness,
            0.10471 * weld**2 + 0.04811 * height * thickness * (span + length) - 5,
            0.125 - weld,
            deflection - 0.25,
            load - buckling_load,
        ]
    )


@constrained([(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], g=_welded_beam_limits)
def welded_beam(x: np.ndarray) -> float:
    weld, length, height, thickness = x
    return 1.10471 * weld**2 * length + 0.04811 * height * thickness * (14 + length)


_PLATES = Choice(0.0625 * np.arange(1, 100))


def _pressure_vessel_limits(x: np.ndarray) -> np.ndarray:
    shell, head, radius, length = x
    volume = np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3
    return np.array(
        [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume, length - 240]
    )


@constrained([_PLATES, _PLATES, (10, 200), (10, 200)], g=_pressure_vessel_limits)
def pressure_vessel(x: np.ndarray) -> float:
    shell, head, radius, length = x
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def _tension_spring_limits(x: np.ndarray) -> np.ndarray:
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return np.array(
        [
            1 - coil**3 * turns / (71785 * wire**4),
            shear + 1 / (5108 * wire**2) - 1,
            1 - 140.45 * wire / (coil**2 * turns),
            (wire + coil) / 1.5 - 1,
        ]
    )


@constrained([(0.05, 2), (0.25, 1.3), (2, 15)], g=_tension_spring_limits)
def tension_spring(x: np.ndarray) -> float:
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def _speed_reducer_limits(x: np.ndarray) -> np.ndarray:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    pinion = module * teeth
    ratios = [
        27 / (face * module * pinion),
        397.5 / (face * pinion**2),
        1.93 * length_1**3 / (pinion * shaft_1**4),
        1.93 * length_2**3 / (pinion * shaft_2**4),
        np.sqrt((745 * length_1 / pinion) ** 2 + 16.9e6) / (110 * shaft_1**3),
        np.sqrt((745 * length_2 / pinion) ** 2 + 157.5e6) / (85 * shaft_2**3),
        pinion / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft_1 + 1.9) / length_1,
        (1.1 * shaft_2 + 1.9) / length_2,
    ]
    return np.array(ratios) - 1


@constrained(
    [(2.6, 3.6), (0.7, 0.8), Integer(17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
    g=_speed_reducer_limits,
)
def speed_reducer(x: np.ndarray) -> float:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    return (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft_1**2 + shaft_2**2)
        + 7.4777 * (shaft_1**3 + shaft_2**3)
        + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)
    )


_STEEL_AREAS = Choice([
    0.2, 0.31, 0.4, 0.44, 0.6, 0.62, 0.79, 0.8, 0.88, 0.93, 1, 1.2, 1.24, 1.32, 1.4, 1.55, 1.58,
    1.6, 1.76, 1.8, 1.86, 2, 2.17, 2.2, 2.37, 2.4, 2.48, 2.6, 2.64, 2.79, 2.8, 3, 3.08, 3.1, 3.16,
    3.41, 3.52, 3.6, 3.72, 3.95, 3.96, 4, 4.03, 4.2, 4.34, 4.4, 4.65, 4.74, 4.8, 4.84, 5, 5.28, 5.4,
    5.53, 5.72, 6, 6.16, 6.32, 6.6, 7.11, 7.2, 7.8, 7.9, 8, 8.4, 8.69, 9, 9.48, 10.27, 11, 11.06,
    11.85, 12, 13, 14, 15,
])  # fmt: skip


def _concrete_beam_limits(x: np.ndarray) -> np.ndarray:
    steel, depth, width = x
    return np.array([180 + 7.375 * steel**2 / width - steel * depth, depth / width - 4])


@constrained([_STEEL_AREAS, Integer(28, 40), (5, 10)], g=_concrete_beam_limits)
def concrete_beam(x: np.ndarray) -> float:
    steel, depth, width = x
    return 29.4 * steel + 0.6 * depth * width


_WIRES = Choice([
    0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.02, 0.023,
    0.025, 0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092, 0.105, 0.12, 0.135,
    0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394,
    0.4375, 0.5,
])  # fmt: skip


def _helical_spring_limits(x: np.ndarray) -> np.ndarray:
    wire, coil, turns = x
    full_load, preload = 1000, 300
    index = coil / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stiffness = 11.5e6 * wire**4 / (8 * turns * coil**3)
    return np.array(
        [
            8 * wahl_factor * full_load * coil / (np.pi * wire**3) - 189000,
            full_load / stiffness + 1.05 * (turns + 2) * wire - 14,
            0.2 - wire,
            wire + coil - 3,
            3 - index,
            preload / stiffness - 6,
            0.0,  # the published g7 is identically 0, and its rounding would reject good designs
            1.25 - (full_load - preload) / stiffness,
        ]
    )


@constrained([_WIRES, (0.6, 3), Integer(1, 70)], g=_helical_spring_limits)
def helical_spring(x: np.ndarray) -> float:
    wire, coil, turns = x
    return np.pi**2 * coil * wire**2 * (turns + 2) / 4


_SEGMENT_CM = 100
_STOCK_SECTION = [Choice([2.4, 2.6, 2.8, 3.1]), Choice([45, 50, 55, 60])]


def _stepped_cantilever_limits(x: np.ndarray) -> np.ndarray:
    widths, heights = x[0::2], x[1::2]
    load, young = 50000, 2e7
    stresses = 6 * load * _SEGMENT_CM * np.arange(5, 0, -1) / (widths * heights**2)
    compliance = np.sum(np.array([244, 148, 76, 28, 4]) / (widths * heights**3))
    deflection = load * _SEGMENT_CM**3 / young * compliance
    return np.hstack([stresses[::-1] - 14000, deflection - 2.7, heights / widths - 20])


@constrained(
    [Integer(1, 5), Integer(30, 65)] + _STOCK_SECTION * 2 + [(1, 5), (30, 65)] * 2,
    g=_stepped_cantilever_limits,
)
def stepped_cantilever(x: np.ndarray) -> float:
    return _SEGMENT_CM * np.sum(x[0::2] * x[1::2])
