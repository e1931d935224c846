"""The ways to map a launch's runs to threads and blocks. All give the same bits."""

from dataclasses import dataclass

from fastpso.backends.launch import Launch
from fastpso.compiler.cuda import MOST_THREADS, PARTIAL_BYTES, WARP, Placement
from fastpso.compiler.layout import round_up

MOST_IDLE_SHARE = 0.15
_TEAM_SIZES = (1, 2, 4, 8, 16, *range(WARP, MOST_THREADS + 1, WARP))
_REGISTERS_PER_MULTIPROCESSOR = 2**16
_USUAL_REGISTERS = 64
# An estimate: with fewer slots, barriers between blocks cost more than spreading a run saves.
_LEAST_SLOTS_TO_SPREAD = 2048


@dataclass(frozen=True)
class Shape:
    placement: Placement
    threads: int  # of one run in one block
    runs: int = 1  # in a block
    blocks: int = 1  # of one run

    def __str__(self) -> str:
        if self.placement is Placement.SPREAD:
            return f"spread, {self.blocks} blocks of {self.threads} threads"
        return f"{self.placement}, {self.runs} x {self.threads} threads"

    def idle_share(self, slots: int) -> float:
        """The share of thread time that is idle in a loop over `slots` particles."""
        return 1 - slots / round_up(slots, self.threads * self.blocks)

    def shared_bytes(self, launch: Launch) -> int:
        if self.placement is Placement.SHARED:
            return PARTIAL_BYTES + self.runs * launch.state_bytes
        return PARTIAL_BYTES + launch.layout.scalar_bytes * (self.placement is Placement.SPREAD)


@dataclass(frozen=True)
class Limits:
    """A device's capacity. `threads`, `blocks` and `shared_bytes` are per multiprocessor."""

    multiprocessors: int
    threads: int
    blocks: int
    shared_bytes: int
    reserved_bytes: int  # of the shared memory, for each block
    can_spread: bool = True

    def resident_blocks(
        self, shape: Shape, launch: Launch, registers: int = _USUAL_REGISTERS
    ) -> int:
        """Blocks per multiprocessor. Its registers are in four partitions, and a warp uses one."""
        warps = shape.threads * shape.runs // WARP
        warps_in_a_part = _REGISTERS_PER_MULTIPROCESSOR // 4 // (round_up(registers, 8) * WARP)
        return min(
            self.blocks,
            min(self.threads // WARP, 4 * warps_in_a_part) // warps,
            self.shared_bytes // (round_up(shape.shared_bytes(launch), 128) + self.reserved_bytes),
        )

    def resident_runs(self, shape: Shape, launch: Launch) -> int:
        return (
            self.multiprocessors * self.resident_blocks(shape, launch) * shape.runs // shape.blocks
        )

    def occupancy(self, shape: Shape, launch: Launch, registers: int) -> float:
        blocks = self.resident_blocks(shape, launch, registers)
        return blocks * shape.threads * shape.runs / self.threads


def candidates(launch: Launch, rows: int, limits: Limits) -> list[Shape]:
    """The shapes worth timing for this many runs. The first is the default."""
    slots = launch.values["n"]
    shared, in_global, spread = (shapes_in(place, launch, rows, limits) for place in Placement)
    spread = spread if slots > MOST_THREADS else []
    wide = _team_sizes(slots)[0]
    # While the device is not full, idle threads cost nothing and the widest team is fastest.
    roomy = [
        shape
        for shape in shared + in_global
        if shape.threads == wide and rows <= limits.resident_runs(shape, launch)
    ]
    if spread and slots >= _LEAST_SLOTS_TO_SPREAD and rows < limits.multiprocessors:
        usual = spread[0]
    else:
        usual = roomy[0] if roomy else in_global[-1]
    return list(dict.fromkeys([usual, *in_global, *shared, *spread]))


def shapes_in(placement: Placement, launch: Launch, rows: int, limits: Limits) -> list[Shape]:
    slots = launch.values["n"]
    if placement is Placement.SPREAD:
        # Try the most blocks, to hide latency, and one per multiprocessor, for cheap barriers.
        most = limits.resident_blocks(Shape(placement, MOST_THREADS), launch)
        found = [_spread(slots, limits.multiprocessors, rows, layers) for layers in (most, 1)]
        return [shape for shape in dict.fromkeys(found) if shape.blocks > 1 and limits.can_spread]
    found = []
    for threads in _team_sizes(slots):
        # Prefer two warps: one-warp blocks reach the limit on blocks before filling the device.
        counts = (2 * WARP // threads, WARP // threads) if threads <= WARP else (1,)
        shapes = (Shape(placement, threads, runs) for runs in counts)
        found += [shape for shape in shapes if limits.resident_blocks(shape, launch)][:1]
    return found


def _team_sizes(slots: int) -> list[int]:
    """The size that covers the slots in the fewest passes, then the best with few idle threads."""
    by_turns = sorted(_TEAM_SIZES, key=lambda size: (-(-slots // size), size))
    busy = (size for size in by_turns if slots >= (1 - MOST_IDLE_SHARE) * round_up(slots, size))
    return list(dict.fromkeys([by_turns[0], next(busy)]))


def _spread(slots: int, multiprocessors: int, rows: int, layers: int) -> Shape:
    """A spread shape with at most `layers` blocks per multiprocessor when all runs are resident."""
    threads = min(MOST_THREADS, round_up(-(-slots * rows // multiprocessors), WARP))
    turns = -(-slots // (threads * max(1, layers * multiprocessors // rows)))
    return Shape(Placement.SPREAD, threads, blocks=-(-slots // (threads * turns)))
