"""What kernels know of the problem: its box, its kinds of variable and its constraints."""

from fastpso.kernels.language import State, Vector, constant, option, parameter, shared

# In a grid of points, the rows that follow the coordinates. Any further objectives come last.
VALUE, EXCESS, FIRST_EQUALITY = range(3)
# The kinds of variable.
REAL, INTEGER, CHOICE, LOG, CATEGORY, PERMUTATION = range(6)


class ProblemData(State):
    """The host sets these fields, and kernels only read them."""

    dims: int = constant(int)
    low: Vector[float] = shared(float)
    high: Vector[float] = shared(float)
    record: int = constant(int)  # the numbers of one evaluated point: coordinates, then scores
    objectives: int = option(1)
    moving: bool = option(False)  # the objective changes with each iteration

    constrained: bool = option(False)
    constraint_rule: str = option("feasibility")
    penalty: float = parameter()
    equalities: int = constant(int)
    tolerance: Vector[float] = shared(float)  # of each equality

    # Variables that are not plain real numbers, which decoding.py turns into the user's point.
    discrete: bool = option(False)  # whether there are any
    has_logs: bool = option(False)
    has_keys: bool = option(False)  # a permutation or an unordered choice has a block of keys
    variable_kind: Vector[int] = shared(int)
    first_choice: Vector[int] = shared(int)  # where each coordinate's entries of `choices` start
    choices: Vector[float] = shared(float)  # a Choice's values, or the ends of a Log
    block_start: Vector[int] = shared(int)  # for each key, the block that it belongs to
    block_size: Vector[int] = shared(int)
