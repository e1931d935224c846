"""Loads and stores of fields.

A grid is stored in tiles, [slot // lanes, row, slot % lanes], so the particles of one vector read
their coordinates as a single stream, however large the swarm is.
"""

from dataclasses import dataclass

from fastpso.compiler.layout import ALIGNMENT, CELL, Field, size_of, stored_kind
from fastpso.compiler.llvm import x86
from fastpso.compiler.llvm.arithmetic import convert, operate
from fastpso.compiler.llvm.builder import Builder, Value, literal, suffix_of, type_of

_LAUNCH, _STATE = Value("%launch", "ptr"), Value("%state", "ptr")
_SLOT_COUNT_CELL = 0  # `State.n` is the first field of every launch
_MOST_PAIRS_OF_TILES = 3


@dataclass
class Address:
    """One entry at `base`, a vector of entries from `base` on, or one at each of `offsets`."""

    base: Value
    kind: str
    name: str
    contiguous: bool = False
    offsets: Value | None = None
    aligned: bool = True


def _advance(build: Builder, base: Value, kind: str, count: Value) -> Value:
    count = convert(build, count, "i64")
    return build.make(f"getelementptr {type_of(stored_kind(kind))}, {base}, {count}", "ptr")


def _cell(build: Builder, base: Value, cell: int) -> Value:
    return build.make(f"getelementptr i8, {base}, i64 {cell * CELL}", "ptr")


def _read_launch(build: Builder, cell: int, kind: str) -> Value:
    tag = build.globals.alias_tag("the launch")
    return build.make(f"load {type_of(kind)}, {_cell(build, _LAUNCH, cell)}, !tbaa {tag}", kind)


def start_of(build: Builder, field: Field) -> Value:
    if field.place == "constant":
        return _cell(build, _LAUNCH, field.cell)
    if field.place == "scalar":
        return _cell(build, _STATE, field.cell)
    if field.place == "shared":
        return _read_launch(build, field.cell, "ptr")
    return build.make(
        f"getelementptr i8, {_STATE}, {_read_launch(build, field.cell, 'i64')}", "ptr"
    )


def locate(build: Builder, field: Field, indices: list[Value], contiguous: bool) -> Address:
    """With `contiguous`, the last index is the first of a vector of consecutive slots."""
    terms = indices
    if field.place == "grid":
        row, slot = (index if index.lanes else convert(build, index, "i64") for index in indices)
        rows = convert(build, _read_launch(build, field.cell + 1, "i64"), slot.kind)
        terms = [
            build.binary(
                "mul", slot if contiguous else build.binary("and", slot, -build.lanes), rows
            ),
            build.binary("mul", row, build.lanes),
        ]
        if not contiguous:
            terms.append(build.binary("and", slot, build.lanes - 1))
    address = Address(start_of(build, field), field.kind, field.name, contiguous)
    address.aligned = not field.is_window
    for term in terms:
        if not term.lanes:
            address.base = _advance(build, address.base, field.kind, term)
        elif address.offsets is None:
            address.offsets = term
        else:
            address.offsets = build.binary("add", address.offsets, term)
    return address


def table_entry(build: Builder, table: tuple[float, ...], kind: str, index: Value) -> Address:
    tables = build.globals.tables
    base = Value(tables.setdefault((stored_kind(kind), table), f"@table.{len(tables)}"), "ptr")
    if index.lanes:
        return Address(base, kind, "a table", offsets=index)
    return Address(_advance(build, base, kind, index), kind, "a table")


def load(build: Builder, address: Address, live: Value) -> Value:
    kind = stored_kind(address.kind)
    tail = _access(build, address)
    if address.offsets is None:
        lanes = build.lanes * address.contiguous
        value = build.make(f"load {type_of(kind, lanes)}, {address.base}{tail}", kind, lanes)
    else:
        # Separate loads beat the gather instruction on most processors.
        offsets = build.select(live, address.offsets, literal(0, address.offsets.kind))
        value = Value("poison", kind, build.lanes)
        for lane in range(build.lanes):
            where = _advance(build, address.base, kind, build.lane(offsets, lane))
            entry = build.make(f"load {type_of(kind)}, {where}{tail}", kind)
            value = build.make(f"insertelement {value}, {entry}, i32 {lane}", kind, build.lanes)
    return build.binary("icmp ne", value, 0) if address.kind == "bool" else value


def gather_in_row(build: Builder, field: Field, row: Value, slots: Value, live: Value) -> Value:
    """A small swarm's row fits in a few registers, and permuting them beats separate loads."""
    count, pair = _read_launch(build, _SLOT_COUNT_CELL, "i32"), 2 * build.lanes
    last_tile = build.binary("and", build.binary("sub", count, 1), -build.lanes)
    result = build.allocate(field.kind, True)

    def tile(first: int) -> Value:
        slot = operate(build, "min", [literal(first, "i32"), last_tile], "i32")
        return load(build, locate(build, field, [row, slot], True), live)

    small, large, after = map(build.fresh, ("small", "large", "after"))
    build.branch(build.binary("icmp sle", count, _MOST_PAIRS_OF_TILES * pair), small, large)
    build.begin(large)
    build.put(result, load(build, locate(build, field, [row, slots], False), live))
    build.jump(after)
    build.begin(small)
    for first in range(0, _MOST_PAIRS_OF_TILES * pair, pair):
        picked = x86.pick(build, tile(first), tile(first + build.lanes), slots)
        if first:
            picked = build.select(build.binary("icmp sge", slots, first), picked, build.get(result))
        build.put(result, picked)
        more = build.fresh("more")
        build.branch(build.binary("icmp sgt", count, first + pair), more, after)
        build.begin(more)
    build.jump(after)
    build.begin(after)
    return build.get(result)


def store(build: Builder, address: Address, value: Value, mask: Value, live: Value) -> None:
    """Contiguous stores obey `mask`, which may include padding; scattered ones obey `live`."""
    if address.contiguous:
        value = build.select(mask, value, load(build, address, live))
    if address.kind == "bool":
        value = convert(build, value, "i32")
    if address.offsets is None:
        # Volatile stops LLVM from merging the select into a masked store, which is slow on AMD.
        store = "store volatile" if address.contiguous else "store"
        build.do(f"{store} {value}, {address.base}{_access(build, address)}")
        return
    value = build.spread(value)
    places = f"getelementptr {type_of(value.kind)}, {address.base}, {address.offsets}"
    pointers = build.make(places, "ptr", build.lanes)
    name = f"@llvm.masked.scatter.{suffix_of(value.kind, build.lanes)}.v{build.lanes}p0"
    declaration = f"declare void {name}({value.type}, {pointers.type}, i32, {live.type})"
    build.globals.declarations[declaration] = None
    build.do(f"call void {name}({value}, {pointers}, i32 {size_of(value.kind)}, {live})")


def _access(build: Builder, address: Address) -> str:
    full_vector = address.contiguous and address.aligned
    alignment = min(size_of(address.kind) * (build.lanes if full_vector else 1), ALIGNMENT)
    return f", align {alignment}, !tbaa {build.globals.alias_tag(address.name)}"
