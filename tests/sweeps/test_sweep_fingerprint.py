import sys
import textwrap

import pytest

from fastpso.fingerprint.parts import Fingerprint
from fastpso.sweeps.storage.manifest import differences

HEADER = """
import collections, dataclasses, enum, functools, logging, math, threading
import numpy as np
"""
# Each is a script in which VALUE becomes first 2 and then 3.
SCRIPTS = {
    "constant": "def f(x): return x * VALUE",
    "global": "K = VALUE\ndef f(x): return x * K",
    "helper": "def g(x): return x * VALUE\ndef f(x): return g(x)",
    "helper's global": "K = VALUE\ndef g(): return [K for _ in 'a']\nf = lambda x: g()",
    "recursion": "def g(n): return f(n - VALUE)\ndef f(x): return g(x)",
    "closure": "f = (lambda k: lambda x: x * k)(VALUE)",
    "default": "def f(x, k=VALUE): return x * k",
    "zero default": "def f(x, *, k=VALUE - 2): return x * k",
    "keyword": "def f(x): return [g(x, kVALUE=1) for _ in 'a']",
    "partial": "f = functools.partial(np.multiply, VALUE)",
    "large array": "A = np.zeros(10**5); A[54321] = VALUE\ndef f(x): return A @ x",
    "array shape": "A = np.zeros(6).reshape(VALUE, -1)\ndef f(x): return A @ x",
    "masked array": "A = np.ma.masked_equal([2, 3], VALUE)\ndef f(x): return A @ x",
    "nested data": "D = {'a': [(1, {VALUE})]}\ndef f(x): return D",
    "memory view": "A = memoryview(bytes([VALUE]))\ndef f(x): return A[0]",
    "unpicklable": "V = {'a': VALUE}.values()\ndef f(x): return V",
    "deque": "D = collections.deque([VALUE])\ndef f(x): return D",
    "cycle": "D = [VALUE]; D.append(D)\ndef f(x): return D",
    "table of functions": "T = {'a': lambda x: x * VALUE}\ndef f(x): return T['a'](x)",
    "library function": "g = [np.sin, np.cos][VALUE - 2]\ndef f(x): return g(x)",
    "numpy function": "g = [np.sum, np.mean][VALUE - 2]\ndef f(x): return g(x)",
    "cached helper": "@functools.cache\ndef g(): return VALUE\ndef f(x): return g()",
    "vectorize": "f = np.vectorize(lambda x: x * VALUE)",
    "function attribute": "def f(x): return f.k\nf.k = VALUE",
    "instance": """
        class M:
            def __init__(self): self.k, self.lock = VALUE, threading.Lock()
            def __call__(self, x): return self.k
        f = M()""",
    "inherited property": """
        class A:
            k = property(lambda self: VALUE)
        class M(A):
            def cost(self, x): return self.k
        f = M().cost""",
    "dataclass with slots": """
        @dataclasses.dataclass(frozen=True, slots=True)
        class P:
            k: int
        p = P(VALUE)
        def f(x): return p.k""",
    "named tuple": "p = collections.namedtuple('P', 'k')(VALUE)\ndef f(x): return p.k",
    "enum": "class E(enum.Enum):\n A = VALUE\ndef f(x): return E.A.value",
    "frame": "import pandas as pd\nT = pd.DataFrame({'a': [VALUE], 'b': 'c'})\ndef f(x): return T",
    "spline": """
        from scipy.interpolate import CubicSpline
        f = CubicSpline([0, 1, 2], [0, VALUE, 1])""",
    "sparse": "from scipy import sparse\nA = sparse.eye(2) * VALUE\ndef f(x): return A @ x",
    "numba": "import numba\nK = VALUE\nf = numba.njit(lambda x: x * K)",
    "numba ufunc": "import numba\nf = numba.vectorize(lambda x: x * VALUE)",
    "volatile things": """
        rng, log = np.random.default_rng(), logging.getLogger(__name__)
        def f(x): return log, rng, __file__, VALUE""",
}


def parts_of(script, value=2, file="one.py"):
    names = {"__name__": "__main__", "__file__": file}
    text = HEADER + textwrap.dedent(script).replace("VALUE", str(value))
    exec(compile(text, file, "exec"), names)
    fingerprint = Fingerprint()
    fingerprint.add("fun", names["f"])
    return fingerprint.parts


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_it_sees_a_change_and_only_a_change(script):
    first = parts_of(script)
    assert parts_of("\n# moved down\n" + textwrap.dedent(script), file="other.py") == first
    assert parts_of(script, 3) != first


def test_it_names_what_changed():
    script = SCRIPTS["helper's global"]
    assert differences(parts_of(script), parts_of(script, 3)) == [
        "K in g is 2 in the store and 3 here"
    ]
    script = SCRIPTS["helper"]
    assert differences(parts_of(script), parts_of(script, 3)) == ["the code of g has changed"]


def test_what_is_not_used_does_not_count():
    script = "K = VALUE\ndef g(): return VALUE\ndef f(x):\n 'Says VALUE.'\n return x"
    assert parts_of(script) == parts_of(script, 3)


@pytest.mark.parametrize(
    "script",
    [
        "import own_helpers\ndef f(x): return own_helpers.g(x)",
        "def f(x):\n import own_helpers\n return own_helpers.g(x)",
        "def f(x):\n from own_helpers import g\n return g(x)",
    ],
)
def test_it_follows_the_users_own_modules(script, tmp_path, monkeypatch):
    found = []
    for folder, value in enumerate((2, 2, 3)):
        (tmp_path / str(folder)).mkdir()
        (tmp_path / str(folder) / "own_helpers.py").write_text(f"K = {value}\ndef g(x): return K")
        monkeypatch.syspath_prepend(tmp_path / str(folder))
        found.append(parts_of(script))
        del sys.modules["own_helpers"]
    assert found[0] == found[1] != found[2]
