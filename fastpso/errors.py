"""The library's own exceptions and warnings. Bad arguments raise ValueError or TypeError."""


class CompileError(Exception):
    """A function had to be compiled (`compile=True`, or CUDA) and cannot be."""


class SlowEngineWarning(UserWarning):
    """A long job runs its objective as Python, though nobody asked for that."""


class LogWarning(UserWarning):
    """A log is used though the function has changed since, or some of its lines are damaged."""
