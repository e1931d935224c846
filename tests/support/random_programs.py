"""Seeded random Python programs, for comparing a compiled function with the original.

`program(seed)` is the source of a module with a pure `f(x)`, for four float64 numbers in [-3, 3].
The result is a weighted sum of every variable. Its terms can cancel, so compare with an absolute
tolerance too. Some programs raise at some points, and some make NumPy issue a RuntimeWarning.

To stay well conditioned, a new rule should keep reals within about 4, avoid magnifying an error
in them, and add `$Offset` to a computed real before it is compared or rounded.
"""

import ast
import random
import re
import textwrap
from typing import NamedTuple

# "Symbol: a || b" gives two rules. They apply when all the groups in the heading above are active.
#   $Symbol  a fresh expansion: F a real, I an integer, B a truth value, V four reals to read,
#            Fresh four reals in new memory, View four reals to write, Margin a mostly positive real
#   $kind    a variable in scope, the same throughout the rule; $kind2 is a second choice
#   @kind    a new variable
#   $Block   nested statements; $Body8 is a loop body that runs at most 8 times, $Try a try body
# One Start rule of each heading opens the function. "in-loop" and "in-try" depend on the position,
# and "raises" is active in every try body.
GRAMMAR = """
[core]
Start: @real = $F; @int = int(2 * x[$K] + $Offset) || @real = float(x[$K]); @int = $K
F: x[$K] || $real || $real || $Num || ($F + $F) / 2 || ($F - $F) * 0.5 || $F * $F / 8 || -$F
F: math.sin($F) || np.cos($F) || math.tanh($F) || math.exp(-abs($F)) || math.sin($I)
I: $int || $int || $index || $K || $I + $I || $I - $K
B: x[$K] > $Num || $real < $Offset || $F < $F + $Offset || $F >= $Offset || $I % 2 == 0 || $I < $I
Stmt: @real = $F || $real = ($real + $F) / 2 || $real += $F; $real *= 0.5 || total += $F
Stmt: $int = ($int + $I) % 11 || $real, $real2 = $F, $real
Margin: x[$K] + 0.2 * $F + 2.3 + $Offset
[in-try]
Margin: x[$K] + 0.5 * $F + 1 + $Offset
[branches]
Stmt: if $B: $Block
Stmt: if $B: $Block
      else: $Block
Stmt: if $B: $Block
      elif $B: $Block
      else: $Block
[logic]
F: $F if $B else $F || 1.0 * ($B and $F) || $B * $F
I: $I if $B else $I || $I or $K || $I and $I || int($B)
B: $flag || $B and $B || $B or $B || not $B || $Offset - 1 < $F <= 1 + $Offset || 0 <= $I < $I != 3
Stmt: @flag = $B || $flag = $flag != $B || $int += $B
[jumps]
Stmt: if $Margin < 0: return $State + $Num || if $B and $Margin < 1: return $State
[jumps in-loop]
Stmt: if $B: break || if $B: continue || if $Margin < 1: total += $F; break
Stmt: if $B:
          $Block
          continue
[short-loops]
Stmt: for @index in range($Short): $Body4
Stmt: for @index, @tmp in enumerate(x[::-1]):
          $real = ($real + @tmp) / 2
          $Body4
Stmt: for @index in (5, -2, 1):
          if $B: break
          $Body3
      else: $Block
[long-loops]
Stmt: for @index in range($Long): $Body40
Stmt: for @index in range($Long, 0, -1):
          $Body40
          if @index < 12 and $Margin < 1: break
      else: $Block
[variable-loops]
Stmt: for @index in range(int(abs(x[$K]) * 2 + $Offset)): $Body6
Stmt: for @index in range($I % 3, $I % 8, 1 + $K % 2): $Body7
      else: $Block
[while-loops]
Stmt: @index = 0
      while @index < 6 and $B:
          @index += 1
          $Body6
      total += @index
Stmt: @tmp = abs($F) + 0.5
      while @tmp > 0.3 + $Offset / 4:
          @tmp *= 0.6
          $Body8
      else:
          total += @tmp
Stmt: @index = $I % 4
      while True:
          @index += 1
          if @index > 5 or $Margin < 0.5: break
          $Body5
[numbers]
F: min($F, $F) || max($F, $F, $Num) || max(0, $F) || abs($F) || float($F) || np.float64($F)
F: ($F + $Offset) % 1.5 || ($F + $Offset) // 1.5 || $F ** 2 / 8 || (1 + abs($F)) ** -0.5 || $I % 4
F: 2 ** (int($I) % 3 - 1) || round($F + $Offset, 1) || math.atan2(round($F + $Offset), -1)
I: int($F + $Offset) || round($F + $Offset) || math.floor($F + $Offset) || math.ceil($F + $Offset)
[integers]
I: $I // 3 || $I // -2 || $I % -3 || $I * $I % 13 || ($I % 5) ** 2 || np.int64($I) || abs($I) || -$I
I: $I & $I || $I | $K || $I ^ $I || ~$I || $I >> 1 || $I << 2 || min($I, $I) || max($I, 1)
I: 1 * ($B + $B) || divmod($I, 3)[$K % 2]
B: $B & $B || $B | $B || $B ^ $B || bool($I) || $I in (1, 2, 5)
Stmt: @int = $I % 17 - 8 || $int ^= $I & 7 || $int //= 2 || total += $I / 4
[complex]
Start: @complex = complex($F, $F) / 2 || @complex = (x[$K] + 1j * $F) / 2
F: $complex.real || $complex.imag || abs($complex) / 2 || ($complex ** 2).imag / 8
Stmt: $complex = ($complex * complex($F, 1) / 4 + $F) / 2 || @complex = np.exp(1j * $F)
Stmt: $complex = $complex.conjugate() / complex(2, $F) + 0.5j || $complex *= 0.6 - 0.7j
[comprehensions]
F: sum([e * $Num for e in x]) / 8 || sum(math.sin(e + $F) for e in x if e > $Num) / 8
F: max([$F] + [e for e in x if e < $Num]) || sum(a * b for a, b in zip(x, DATA)) / 16
I: len([e for e in x if e > $F + $Offset]) || sum(j * k for j in range(3) for k in range(j) if $B)
B: any(e > $F + $Offset for e in x) || all([e < 2 + $Offset for e in x])
[arrays]
Start: @vec = $Fresh
Fresh: x.copy() || np.zeros(4) || np.array([$F, $F, $Num, 0.5]) || ($V + $V) / 2 || np.sin($V)
Fresh: $V * $F / 8 || np.clip($V, -1, 2) || np.cumsum($V) / 4 || np.where($V > $Offset, $V, $F)
V: x || DATA || $vec || $vec || $Fresh
View: $vec
F: $vec[$K] || $V.mean() || $V.max() || np.sum($V) / 4 || $V @ $V / 32
Stmt: @vec = $Fresh || $View[$K] = $F || $vec += $V; $vec *= 0.5 || $View[1:3] = $F
[arrays comprehensions]
Fresh: np.array([e if e > $Offset else $F for e in $V], dtype=float)
[arrays views]
Start: @vec = $vec[::-1] || @vec = $View
V: $View
View: $vec[::-1] || $vec[:] || $vec.reshape(2, 2).T.ravel() || np.asarray($vec)
Stmt: @vec = $View || $vec[1:] += $vec2[:-1]; $vec[1:] /= 2 || $vec[:-1] = $vec[1:]
Stmt: $vec[:] = $View || $vec -= $vec[::-1]; $vec *= 0.5 || $View.reshape(2, 2)[:, 1] = $F
Stmt: $vec[0], $vec2[3] = $vec2[3], $vec[0] || $vec[:2], $vec[2:] = $vec[2:], $vec[:2]
[arrays rebinding]
Stmt: $vec = ($vec + $V) / 2 || $vec = $View || $vec, $vec2 = $vec2, $vec || @vec = $vec
Stmt: if $B: $vec = $Fresh || @vec = $View if $B else $Fresh || $vec = $vec.copy(); $vec[$K] = $F
[arrays matrices]
Start: @mat = np.outer($V, x) / 8 || @mat = GRID.copy() || @mat = GRID.T * np.cos($V)
F: $mat[$K, $K] || $mat[$K][$K] || np.trace($mat) / 4
Fresh: $mat @ $V / 32 || $mat.sum(axis=0) / 4 || $mat.min(axis=1) || $mat[:2].T.flatten()[2:6]
Stmt: $mat[$K, $K] = $F || $mat[:, $K] = $V || $mat += $V[:, None]; $mat /= 2 || @mat = -$mat.T
[arrays matrices views]
View: $mat[$K] || $mat[:, $K] || $mat.ravel()[3:7] || $mat.T.ravel()[::4] || $mat.T[$K]
View: $mat.reshape(2, 8)[1, ::2] || $mat[1:3, :2].reshape(-1)
Stmt: @mat = $mat.T || @mat = $mat[::-1] || $mat += $mat.T; $mat *= 0.5 || $mat[1:] = $mat[:-1]
[arrays matrices rebinding]
Stmt: $mat = $mat.T || $mat = ($mat2.T + $mat) / 2 || if $B: $mat = $mat.copy()
[arrays indexing]
F: $V[$I % 4] || $V[$I % 8 - 4] || TABLE[$I % 40] || $V[: $I % 5].sum() / 4 || $V[$I % 4 :].max()
I: np.argmax($V + $Offset * np.arange(4))
Fresh: $V[[$I % 4, 0, -1, $I % 3]] || TABLE[$int % 30 : $int % 30 + 4].copy()
Stmt: $View[$I % 4] = $F || $vec[$int % 4] += $F; $vec[$int % 4] /= 2 || $vec[$I % 6 :] = $F
Stmt: $vec[[$I % 4, $I % 4]] *= -0.5 || $vec[$int % 3 : $int % 3 + 2] = $V[:2]
[arrays matrices indexing]
View: $mat[$I % 4] || $mat[:, $I % 4]
Stmt: $mat[$I % 4][$I % 4] = $F || $mat[$I % 4, : $I % 5] *= -0.5 || total += $mat[$I % 4, $I % 4]
[arrays masks]
Start: @mask = $V > $Offset || @mask = x < $Num
Mask: $mask || $V < $Offset || x > $Num || ~$Mask || $Mask & $Mask || $Mask + $Mask
F: $V[$Mask].sum() / 4
I: $Mask.sum() || len(x[$Mask])
B: $Mask.any() || $mask.all() || $mask[$K]
Stmt: $View[$Mask] = $F || $vec[$mask] = $V[$mask] || $vec[$vec > $Offset] *= -0.5
Stmt: $mask[$K] = $B || $mask ^= $Mask || if $mask.any(): $real = $V[$mask].mean()
[arrays matrices masks]
Stmt: $mat[$mat < $Offset] *= -0.5 || $mat[$Mask] = $V
[arrays int-arrays]
Start: @ints = np.arange(4) + $I || @ints = (2 * $V + $Offset).astype(np.int64)
I: $ints[$K] || $ints.sum() % 7 || $ints[$I % 4]
Fresh: $ints % 7 / 2 || $V[$ints % 4]
Stmt: $ints[$K] = 2 * $F + $Offset || $ints[$I % 4] += 1 || $ints = ($ints * 3 + $I) % 11
Stmt: $ints //= -2 || $ints[1:] += $ints[:-1]; $ints %= 9 || @ints = $ints[::-1]
[narrow-types]
Start: @bytes = BYTES.copy(); @single = x.astype(np.float32) || @words = WORDS + int($I % 5)
I: int($bytes[$K] + $bytes[$K]) % 7 || int(BYTES[$I % 4] * 3) // 40 || int($words[$K] * 3) % 7
F: float($single[$K]) || float(SINGLES[$I % 4] * 0.7) || $bytes[$K] / 100
B: SINGLES[$I % 4] <= 0.1 || $bytes[$K] - 100 > 120 || $words[$K] + 2**30 < 0
Stmt: $bytes += int($I % 200) || $bytes[$K] = $I % 256 || $bytes = $bytes * 3 - $bytes[::-1]
Stmt: $single[$K] = $F || $single *= 0.9 || $single = ($single + SINGLES) / 2
Stmt: $words *= 40503 || $words[$K] = $I || $words = ($words >> 3) + $words[::-1]
[lists]
Start: @list = [$F, $F, 0] || @list = [0] * 3 || @list = list(x[1:])
F: $list[$K % 3] || $list[$I % 3] || max($list) || sum($list) / 3 || sorted($list)[1]
Stmt: $list[$K % 3] = $F || $list[$I % 3] = $F || @list = $list || @list = $list[::-1]
Stmt: $list = $list[1:] + [$F] || $list.reverse() || $list.append($F); $real = $list.pop(0)
[appends]
Start: @log = [$F]
F: $log[-1] || min($log) || sum($log) / len($log)
I: len($log)
Stmt: $log.append($F) || $log.append($F) || if $B: $log.append($F) || $log += [$F, $Num]
Stmt: @log = $log || total += np.mean($log)
[tuples-dicts]
Start: @pair = ($F, $I); @dict = {"a": $F, "b": 0}
F: $pair[0] || $dict["a"] || $dict.get("c", $Num) || max($dict.values())
I: $pair[1] || len($dict)
Stmt: $pair = ($F, $I % 9) || $real, $int = $pair || @dict = $dict || @dict = dict($dict, b=$F)
Stmt: $dict["b"] = $F || $dict["a" if $B else "b"] = $F || $dict["c"] = $F
[objects]
Start: @tank = Tank($F)
F: $tank.level || $tank.room
I: $tank.spills
Stmt: $tank.fill($F) || $real = $tank.drain() || $tank.level = $F || @tank = $tank
Stmt: @tank = Tank($F, limit=0.5) || $tank = Tank($tank2.room) || total += $tank.fill($F).room
[closures]
Start: def @closure(t):
           nonlocal $real, $int
           if $B: $int += 1; return $real
           $real = ($real + t) / 2
           return $F
F: $closure($F) || $lambda($F)
Stmt: $closure($F) || $real = ($real + $closure($F) + $real) / 3
Stmt: @lambda = lambda t, c=$F: (t + c + $real) / 3
[none-strings]
Start: @maybe = $F if $B else None; @word = "low" if $B else "high"
F: $Num if $maybe is None else $maybe || {"low": -1.0, "mid": 0.25, "high": 2}[$word]
B: $maybe is not None || $word == "low" || $word in ("mid", "high")
Stmt: $maybe = $F || if $B: $maybe = None || if $B: $word = "mid" || $word = "high"
Stmt: if $maybe is not None and $maybe > $Offset: $Block
[helpers]
F: soft_clip($F) || soft_clip($F, limit=0.5)
Stmt: total += $Call || $real = math.sin($Call / 50)
[try]
Stmt: try: $Try
      except Exception: $Block
Stmt: try: $Try
      except $Error: $Block
      except (ArithmeticError, AssertionError, LookupError, NameError, TypeError, ValueError):
          total += $Num
      else: $Block
      finally:
          $real = ($real + $F) / 2
Error: ValueError || ZeroDivisionError || IndexError || (NameError, AssertionError)
[try raises]
Stmt: try: $Try
      except $Error: $Block
Stmt: try: $Try
      finally:
          total += $F
[raises]
Stmt: $Fault
Fault: total += math.sqrt($Margin) || total += math.log($Margin) || assert $Margin > 0
Fault: total += checked_root($Margin) || if $Margin < 0: raise ValueError("out of range")
Fault: total += float($F) / int($Margin > 0) || total += 7 // int($Margin > 0)
Fault: total += min(3, 1 / (int($Margin > 0) * (1 + abs($I)))) || total += x[int(4.5 - $Margin)]
Fault: if $Margin > 0: @tmp = $F
       total += @tmp
[raises arrays]
Fault: $View[int(4.5 - $Margin)] = $F || total += $V[math.floor($Margin) - 4]
[raises lists]
Fault: $list[int(3 - 0.9 * $Margin)] = $F
[raises none-strings]
Fault: if $Margin < 1: total += $maybe
"""

# A module gets the definitions that it uses.
DEFINITIONS = {
    "DATA": "DATA = np.array([$Num, $Num, $Num, $Num])",
    "GRID": "GRID = np.sin(np.arange(16.0) + $Num).reshape(4, 4)",
    "TABLE": "TABLE = 2 * np.cos(1.7 * np.arange(40) + $Num)",
    "BYTES": "BYTES = np.array([3, 100 + $Long, 200, 255], dtype=np.uint8)",
    "WORDS": "WORDS = np.array([-7, $Long, 2**30 + 5, 2**31 - 3], dtype=np.int32)",
    "SINGLES": "SINGLES = np.array([0.1, $Num, 0.7, $Num], dtype=np.float32)",
    "soft_clip": """
        def soft_clip(t, limit=1.5):
            if abs(t) <= limit: return t
            return limit + (t - limit) / 4 if t > 0 else -limit""",
    "checked_root": """
        def checked_root(t):
            if t < 0: raise ArithmeticError("negative")
            return t ** 0.5""",
    "Tank": """
        class Tank:
            def __init__(self, level, limit=1.0):
                self.level = level; self.limit = limit; self.spills = 0
            @property
            def room(self): return (self.limit - self.level) / 2
            def fill(self, amount):
                self.level = (self.level + amount) / 2
                if self.level > self.limit + $Offset: self.level = self.limit; self.spills += 1
                return self
            def drain(self):
                before, self.level = self.level, self.level / 4
                return before""",
}

# How each kind of variable enters the result. Unequal weights expose elements that changed places.
READINGS = {
    **dict.fromkeys(["real", "int", "flag"], "{0}"),
    **dict.fromkeys(["vec", "mask", "ints", "single"], "({0} * np.arange(1.0, 5.0)).sum() / 4"),
    "mat": "({0} * np.arange(1.0, 17.0).reshape(4, 4)).sum() / 32",
    "bytes": "({0} * np.arange(1.0, 5.0)).sum() / 500",
    "words": "({0} % 101 * np.arange(1.0, 5.0) + {0} / 2**24).sum() / 200",
    "complex": "{0}.real + 0.7 * {0}.imag",
    "list": "{0}[0] + 0.7 * {0}[1] - 0.4 * {0}[2]",
    "log": "sum({0}) + 0.3 * len({0})",
    "pair": "{0}[0] + 0.3 * {0}[1]",
    "dict": "{0}['a'] + 0.7 * {0}['b'] + 0.4 * {0}.get('c', 5)",
    "tank": "{0}.level + 0.3 * {0}.spills + 0.7 * {0}.limit",
    "maybe": "5 if {0} is None else {0}",
    "word": "({0} == 'low') + 2 * ({0} == 'mid')",
}

LITERALS = {
    "K": lambda rng: rng.randrange(4),
    "Short": lambda rng: rng.randint(2, 4),
    "Long": lambda rng: rng.randint(20, 40),
    "Num": lambda rng: round(rng.uniform(-2, 2), 2),
    # Six digits, so that no short calculation on the other constants lands on it.
    "Offset": lambda rng: (10 * rng.randrange(1000, 40000) + 7) / 10**6,
}
PLACEHOLDER = re.compile(r"([$@])(?!property)([A-Za-z]+)(\d*)")
BLOCKS = {"Block", "Body", "Try", "Call"}
LOOPS = ["short-loops", "long-loops", "variable-loops", "while-loops"]
ARRAY_GROUPS = ["views", "rebinding", "matrices", "indexing", "masks", "int-arrays"]
OTHER_GROUPS = ["logic", "jumps", "numbers", "integers", "complex", "comprehensions", "lists"]
OTHER_GROUPS += ["appends", "tuples-dicts", "objects", "closures", "none-strings", "helpers"]
OTHER_GROUPS += ["narrow-types", "try"]
MAX_DEPTH = 3
MAX_PASSES = 120


def parse(grammar):
    """The rules, as {symbol: {groups: [text]}}."""
    rules = {}
    for entry in re.split(r"\n(?=\S)", grammar.strip()):
        if entry.startswith("["):
            groups = frozenset(entry[1:-1].split())
            continue
        symbol, text = entry.split(": ", 1)
        text = text.replace("\n" + " " * (len(symbol) + 2), "\n")
        rules.setdefault(symbol, {}).setdefault(groups, []).extend(text.split(" || "))
    return rules


RULES = parse(GRAMMAR)


class Scope(NamedTuple):
    groups: frozenset
    variables: list  # (kind, name) of those that are sure to be bound
    depth: int = 0
    passes: int = 1  # the most times that a statement here can run


class Writer:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.statements_left = self.rng.randint(3, 12)
        self.name_count = 0
        self.helpers = []

    def new_name(self, kind):
        self.name_count += 1
        return f"{kind}{self.name_count}"

    def usable(self, rule, scope):
        kinds = {kind for kind, _ in scope.variables}
        for sign, word, number in PLACEHOLDER.findall(rule):
            if sign == "$" and word.islower() and word not in kinds:
                return False
            if word in BLOCKS and (scope.depth == MAX_DEPTH or self.statements_left <= 0):
                return False
            if word == "Body" and scope.passes * int(number) > MAX_PASSES:
                return False
        return True

    def choose(self, symbol, scope, nesting):
        """A rule. Groups share the odds equally, so one with few rules is not drowned out."""
        weights = {}
        for groups, rules in RULES[symbol].items():
            if groups <= scope.groups:
                usable = [rule for rule in rules if self.usable(rule, scope)]
                for rule in usable:
                    share = (2 if symbols(rule) & BLOCKS else 1) / len(usable)
                    weights[rule] = weights.get(rule, 0) + share
        rules = list(weights)
        if nesting >= 3:
            rules = [rule for rule in rules if not symbols(rule)]
        return self.rng.choices(rules, [weights[rule] for rule in rules])[0]

    def expand(self, rule, scope, nesting=0):
        """The rule with its placeholders filled in. Its new variables then join the scope."""
        chosen, created = {}, {}

        def fill(match):
            sign, word, number = match.groups()
            if sign == "@":
                return created.get(word) or created.setdefault(word, self.new_name(word))
            if word.islower():
                names = [name for kind, name in scope.variables if kind == word]
                return chosen.setdefault(word + number, self.rng.choice(names))
            if word in LITERALS:
                return f"({LITERALS[word](self.rng)})"
            if word == "State":
                return self.reading(scope.variables)
            if word == "Call":
                return self.call(scope)
            if word in BLOCKS:
                return self.block(word, int(number or 1), created.get("index"), scope)
            if word == "Fault":
                return self.expand(self.choose(word, scope, 0), scope)
            return f"({self.expand(self.choose(word, scope, nesting + 1), scope, nesting + 1)})"

        text = PLACEHOLDER.sub(fill, rule)
        # A loop may run no pass, which leaves its counter unbound.
        scope.variables.extend(item for item in created.items() if item[0] not in ("index", "tmp"))
        return text

    def statement(self, scope):
        rule = self.choose("Stmt", scope, 0)
        self.statements_left -= 1
        return self.expand(rule, scope)

    def block(self, word, passes, index, outer):
        groups = outer.groups | {"Body": {"in-loop"}, "Try": {"in-try", "raises"}}.get(word, set())
        scope = Scope(groups, list(outer.variables), outer.depth + 1, outer.passes * passes)
        if word == "Body" and index:
            scope.variables.append(("index", index))
        fault = self.expand("$Fault", scope) if word == "Try" else None
        lines = [self.statement(scope)]
        while self.statements_left > 0 and len(lines) < 4 and self.rng.random() < 0.55:
            lines.append(self.statement(scope))
        if fault:
            lines.insert(self.rng.randint(0, len(lines)), fault)
        # Record what goes out of scope here, and something that the next pass may overwrite.
        seen = scope.variables[len(outer.variables) :]
        if word == "Body":
            seen.append(self.rng.choice(outer.variables))
        if (reading := self.reading(seen)) != "total":
            lines.append(f"total = {reading}")
        return "\n" + textwrap.indent("\n".join(lines), "    ")

    def call(self, outer):
        """A call of a new helper. It takes one variable of each kind, and may write to them."""
        variables = list(dict(outer.variables).items())
        header = f"{self.new_name('helper')}(x, {', '.join(name for _, name in variables)})"
        scope = Scope(outer.groups - {"in-loop"}, variables, outer.depth + 1, outer.passes)
        lines = [self.statement(scope) for _ in range(self.rng.randint(1, 3))]
        self.helpers.append(self.function(header, lines, scope))
        return header

    def reading(self, variables):
        terms = [READINGS[kind].format(name) for kind, name in variables if kind in READINGS]
        weighted = [f"{self.rng.uniform(0.3, 1.3):.2f} * ({term})" for term in terms]
        return " + ".join(["total", *weighted])

    def function(self, header, lines, scope):
        body = "\n".join(["total = 0.0", *lines, f"return {self.reading(scope.variables)}"])
        return f"def {header}:\n{textwrap.indent(body, '    ')}"

    def groups(self):
        rng = self.rng
        groups = ["core", *rng.sample(OTHER_GROUPS, rng.randint(1, 3))]
        groups += rng.sample(LOOPS, rng.choice([0, 1, 1, 2]))
        if rng.random() < 0.5:
            groups += ["arrays", *rng.sample(ARRAY_GROUPS, rng.randint(1, 3))]
        groups += [
            name for name, odds in [("branches", 0.7), ("raises", 0.3)] if rng.random() < odds
        ]
        return frozenset(groups)

    def module(self):
        scope = Scope(self.groups(), [])
        lines = []
        for groups, rules in RULES["Start"].items():
            if groups <= scope.groups:
                # Simple expressions only: other groups may have no variables yet.
                early = scope._replace(groups=frozenset({"core"} | groups))
                lines.append(self.expand(self.rng.choice(rules), early))
        while self.statements_left > 0:
            lines.append(self.statement(scope))
        if "raises" in scope.groups:
            lines.append(self.expand("$Fault", scope))
        code = "\n".join([*self.helpers, self.function("f(x)", lines, scope)])
        used = [textwrap.dedent(text) for name, text in DEFINITIONS.items() if name in code]
        header = self.expand("\n".join(["import math", "import numpy as np", *used]), scope)
        # Unparsing drops the spare brackets and gives each statement its own line.
        return ast.unparse(ast.parse(f"{header}\n{code}")) + "\n"


def symbols(rule):
    """The symbols in a rule that expand further."""
    words = {word for _, word, _ in PLACEHOLDER.findall(rule)}
    return {word for word in words if not word.islower()} - LITERALS.keys()


def program(seed: int) -> str:
    """The source of a module that defines `f(x)`. The same seed gives the same program."""
    return Writer(seed).module()
