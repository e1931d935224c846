"""The instructions for each operation of the typed tree."""

from fastpso.compiler import ir
from fastpso.compiler.llvm.builder import Builder, Value, literal, type_of

_FLOAT_TESTS = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}
_FLOAT_INTRINSICS = {"abs": "fabs", "fma": "fma", "sqrt": "sqrt", "floor": "floor", "rint": "rint"}


def operate(build: Builder, op: str, args: list[Value], kind: str) -> Value:
    first = args[0]
    if op == "cast":
        return convert(build, first, kind)
    if op == "bitcast":
        return build.convert("bitcast", first, kind)
    if op in ("min", "max"):
        second_wins = operate(build, "lt" if op == "min" else "gt", [args[1], first], "bool")
        return build.select(second_wins, args[1], first)
    if ir.is_float(first.kind):
        return _on_floats(build, op, args)
    return _on_integers(build, op, args)


def convert(build: Builder, value: Value, kind: str) -> Value:
    signed = value.kind[0] == "i"
    if ir.is_float(kind) and ir.is_float(value.kind):
        return build.convert("fpext" if kind == "f64" else "fptrunc", value, kind)
    if ir.is_float(kind):
        return build.convert("sitofp" if signed else "uitofp", value, kind)
    if ir.is_float(value.kind):
        integral = build.convert("fptosi" if kind[0] == "i" else "fptoui", value, kind)
        # A masked-off lane may be out of range, which gives poison that must not reach a branch.
        return build.make(f"freeze {integral}", kind, value.lanes)
    if ir.width(kind) == ir.width(value.kind):
        return Value(value.text, kind, value.lanes)
    if ir.width(value.kind) == 2 * ir.width(kind) and value.lanes == 16:
        # One permutation of two registers, where a truncation takes five operations.
        halves = (build.shuffle(value, value, range(start, start + 8)) for start in (0, 8))
        first, second = (_hidden(build, as_lanes_of(build, half, kind, 16)) for half in halves)
        return build.shuffle(first, second, range(0, 32, 2))
    if ir.width(kind) < ir.width(value.kind):
        return build.convert("trunc", value, kind)
    return build.convert("sext" if signed else "zext", value, kind)


def fold_lanes(build: Builder, op: str, value: Value) -> Value:
    """Combine all lanes into one number, by halves."""
    while (half := value.lanes // 2) > 0:
        parts = [build.shuffle(value, value, range(start, start + half)) for start in (0, half)]
        value = operate(build, op, parts, value.kind)
    return build.lane(value, 0)


def join_halves(build: Builder, low: Value, high: Value) -> Value:
    """The low 32 bits of `low` with the high 32 bits of `high`, in one instruction."""
    if "avx512f" in build.globals.features:
        # If LLVM saw that only the low half is used, it would multiply with the slow vpmullq.
        return build.binary("or", build.binary("and", _hidden(build, low), 0xFFFFFFFF), high)
    count = 2 * build.lanes
    first, second = (as_lanes_of(build, build.spread(v), "u32", count) for v in (low, high))
    joined = build.shuffle(first, second, [k + k % 2 * count for k in range(count)])
    return as_lanes_of(build, joined, "u64", build.lanes)


def _hidden(build: Builder, value: Value) -> Value:
    """An optimisation fence: the same integers, opaque to LLVM, at no cost in instructions."""
    floats = build.convert("bitcast", value, f"f{ir.width(value.kind)}")
    fenced = build.intrinsic("arithmetic.fence", [floats], value.lanes)
    return build.convert("bitcast", fenced, value.kind)


def as_lanes_of(build: Builder, value: Value, kind: str, lanes: int) -> Value:
    return build.make(f"bitcast {value} to {type_of(kind, lanes)}", kind, lanes)


def _on_floats(build: Builder, op: str, args: list[Value]) -> Value:
    if op in _FLOAT_INTRINSICS:
        lanes = max(arg.lanes for arg in args)
        return build.intrinsic(_FLOAT_INTRINSICS[op], [build.spread(a, lanes) for a in args], lanes)
    if op == "neg":
        return build.make(f"fneg {args[0]}", args[0].kind, args[0].lanes)
    return build.binary(f"fcmp {_FLOAT_TESTS[op]}" if op in _FLOAT_TESTS else "f" + op, *args)


def _on_integers(build: Builder, op: str, args: list[Value]) -> Value:
    first, last = args[0], args[-1]
    sign = "s" if first.kind[0] == "i" else "u"
    match op:
        case "eq" | "ne":
            return build.binary(f"icmp {op}", first, last)
        case "lt" | "le" | "gt" | "ge":
            return build.binary(f"icmp {sign}{op}", first, last)
        case "neg":
            return build.binary("sub", literal(0, first.kind), first)
        case "abs":
            opposite = _on_integers(build, "neg", args)
            return operate(build, "max", [first, opposite], first.kind) if sign == "s" else first
        case "not" | "invert":
            return build.binary("xor", first, -1)
        case "shl" | "shr":
            opcode = "shl" if op == "shl" else {"s": "ashr", "u": "lshr"}[sign]
            return build.binary(opcode, first, build.binary("and", last, ir.width(first.kind) - 1))
        case "floordiv" | "mod":
            return _divide(build, op, first, last)
    return build.binary(op, first, last)


def _divide(build: Builder, op: str, top: Value, bottom: Value) -> Value:
    # A zero divisor in a masked-off lane must not trap, so it is replaced by 1.
    bottom = build.select(build.binary("icmp eq", bottom, 0), literal(1, bottom.kind), bottom)
    if top.kind[0] == "u":
        return build.binary("udiv" if op == "floordiv" else "urem", top, bottom)
    rest = build.binary("srem", top, bottom)
    signs_differ = build.binary("icmp slt", build.binary("xor", rest, bottom), 0)
    rounded_up = build.binary("and", signs_differ, build.binary("icmp ne", rest, 0))
    if op == "mod":
        return build.select(rounded_up, build.binary("add", rest, bottom), rest)
    quotient = build.binary("sdiv", top, bottom)
    return build.select(rounded_up, build.binary("sub", quotient, 1), quotient)
