"""A hollow cantilever that is light or stiff: every design between the two, and one to take."""

import fastpso
from fastpso import Choice, plots

#: Density in kg/m³, then stiffness and allowed stress in Pa.
MATERIALS = {"steel": (7850, 200e9, 250e6), "aluminium": (2700, 69e9, 150e6)}
LENGTH, LOAD = 2.0, 5000.0


def section(p):
    """The area, and its second moment."""
    width, height = p["width"] - 2 * p["wall"], p["height"] - 2 * p["wall"]
    area = p["width"] * p["height"] - width * height
    return area, (p["width"] * p["height"] ** 3 - width * height**3) / 12


def mass_and_sag(p):
    (density, stiffness, _), (area, moment) = MATERIALS[p["material"]], section(p)
    return density * area * LENGTH, 1000 * LOAD * LENGTH**3 / (3 * stiffness * moment)


def overstress(p):
    return LOAD * LENGTH * p["height"] / 2 / section(p)[1] / MATERIALS[p["material"]][2] - 1


space = {
    "material": Choice(MATERIALS),
    "width": (0.04, 0.12),
    "height": (0.04, 0.2),
    "wall": Choice([0.002, 0.003, 0.004, 0.006, 0.008]),
}
front = fastpso.pareto(mass_and_sag, space, constraints=overstress, max_iter=100, runs=5, seed=1)
print(front.frame().iloc[::40])
print(front.compromise().params)
plots.front(front, ["mass, kg", "sag, mm"]).figure.savefig("beam_front.png")
