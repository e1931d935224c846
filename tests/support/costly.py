"""Stand-ins for a costly function, which count what they were paid for."""

import collections
import os
import time
from pathlib import Path

import numpy as np

BOX = [(-5, 5)] * 3


def bumpy(x):
    return float(np.sum((x - 1) ** 2 - np.cos(3 * x)))


class CrashError(BaseException):
    """Ends a call at once, as a kill would: nothing skips or logs it."""


class Meter:
    """Keeps the points at which `fun` gave an answer, and crashes after `most` of them."""

    def __init__(self, fun=bumpy, most=None):
        self.fun, self.most, self.paid = fun, most, []

    def __reduce__(self):  # so that its fingerprint is that of `fun` alone
        return Meter, (self.fun,)

    def __call__(self, x):
        if len(self.paid) == self.most:
            raise CrashError
        self.paid.append(x)
        return self.fun(x)

    @property
    def repeats(self):
        return len(self.paid) - len(collections.Counter(x.tobytes() for x in self.paid))


def bits(result):
    return [np.asarray(each).tobytes() for each in (result.x, result.fun, result.nit, result.nfev)]


def note(folder, text=""):
    """Leave a file, which another process can count. Returns how many were there before."""
    number = 0
    while True:
        try:
            with open(Path(folder) / f"{number}.note", "x") as file:
                file.write(str(text))
            return number
        except FileExistsError:
            number += 1


def notes(folder):
    return [Path(folder, name).read_text() for name in os.listdir(folder) if name.endswith(".note")]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
