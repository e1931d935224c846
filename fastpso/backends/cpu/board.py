"""A work queue through which a run's owner thread shares its parallel loops with helper threads.

The owner splits a loop into parts and sets a flag, the ticket, for each. Any thread, including the
owner, claims a part by clearing its ticket, so a late or absent helper delays nothing.
"""

import functools
from ctypes import c_int64, c_void_p
from typing import Any

import numpy as np

from fastpso.backends.cpu import jit
from fastpso.common import platforms

#: Several parts for each thread, so that the others can take over most of a slow thread's share.
PARTS_PER_THREAD = 4
# Indices of 8-byte cells. Cells that different threads write are 128 bytes apart, to avoid false
# sharing even with Apple's cache lines.
_LINE = 16
_CELLS = {
    **dict(zip(["deal", "lanes", "threads", "round", "parts"], range(5), strict=True)),
    **dict(zip(["part", "launch", "state", "context", "count"], range(5, 10), strict=True)),
    "done": _LINE,
    "tickets": 2 * _LINE,
}
_PAUSES = {
    "x86_64": ("llvm.x86.sse2.pause", "", ""),
    "aarch64": ("llvm.aarch64.hint", "i32", "i32 1"),
    "arm64": ("llvm.aarch64.hint", "i32", "i32 1"),
}
_SPINS_BEFORE_YIELDING = 500

_TEXT = """
declare void @{pause}({pause_type})
declare i32 @{yield_function}()
declare i64 @llvm.smin.i64(i64, i64)

define internal void @wait(i64 %tries) alwaysinline {{
  %eager = icmp ult i64 %tries, {spins}
  br i1 %eager, label %spin, label %rest
spin:
  call void @{pause}({pause_argument})
  ret void
rest:
  call i32 @{yield_function}()
  ret void
}}

define internal ptr @ticket(ptr %board, i64 %number) alwaysinline {{
  {addresses}
  %ticket = getelementptr [{line} x i64], ptr %tickets_at, i64 %number
  ret ptr %ticket
}}

; The first slot of a part. The loop's cells stay as they are until all its parts are done.
define internal i32 @edge(ptr %board, i64 %number) alwaysinline {{
  {addresses}
  %parts = load atomic i64, ptr %parts_at monotonic, align 8
  %count = load i64, ptr %count_at
  %lanes = load i64, ptr %lanes_at
  %vectors = call i64 @vectors(i64 %count, i64 %lanes)
  %scaled = mul i64 %vectors, %number
  %before = udiv i64 %scaled, %parts
  %slot = mul i64 %before, %lanes
  %edge = call i64 @llvm.smin.i64(i64 %slot, i64 %count)
  %narrow = trunc i64 %edge to i32
  ret i32 %narrow
}}

define internal i64 @vectors(i64 %count, i64 %lanes) alwaysinline {{
  %over = add i64 %count, %lanes
  %most = sub i64 %over, 1
  %vectors = sdiv i64 %most, %lanes
  ret i64 %vectors
}}

; Each thread starts at its own share, whose slots are in its cache, then tries every other part.
define internal void @take_parts(ptr %board, i64 %rank) {{
start:
  {addresses}
  %parts = load atomic i64, ptr %parts_at monotonic, align 8
  %threads = load atomic i64, ptr %threads_at monotonic, align 8
  %scaled = mul i64 %rank, %parts
  %own = udiv i64 %scaled, %threads
  br label %look
look:
  %k = phi i64 [0, %start], [%next, %on]
  %unwrapped = add i64 %own, %k
  %number = urem i64 %unwrapped, %parts
  %ticket = call ptr @ticket(ptr %board, i64 %number)
  %seen = load atomic i64, ptr %ticket monotonic, align 8
  %open = icmp ne i64 %seen, 0
  br i1 %open, label %take, label %on
take:
  %taken = atomicrmw xchg ptr %ticket, i64 0 acquire
  %won = icmp ne i64 %taken, 0
  br i1 %won, label %work, label %on
work:
  %following = add i64 %number, 1
  %from = call i32 @edge(ptr %board, i64 %number)
  %to = call i32 @edge(ptr %board, i64 %following)
  %part = load ptr, ptr %part_at
  %launch = load ptr, ptr %launch_at
  %state = load ptr, ptr %state_at
  %context = load ptr, ptr %context_at
  call void %part(ptr %launch, ptr %state, ptr %context, i32 %from, i32 %to)
  atomicrmw add ptr %done_at, i64 1 release
  br label %on
on:
  %next = add i64 %k, 1
  %more = icmp ult i64 %next, %parts
  br i1 %more, label %look, label %leave
leave:
  ret void
}}

define void @deal(ptr %board, ptr %part, ptr %launch, ptr %state, ptr %context,
                  i32 %from, i32 %to) {{
start:
  {addresses}
  %count = sext i32 %to to i64
  %lanes = load i64, ptr %lanes_at
  %vectors = call i64 @vectors(i64 %count, i64 %lanes)
  %threads = load atomic i64, ptr %threads_at monotonic, align 8
  %fewest = call i64 @llvm.smin.i64(i64 %vectors, i64 %threads)
  %alone = icmp slt i64 %fewest, 2
  br i1 %alone, label %whole, label %post
whole:
  call void %part(ptr %launch, ptr %state, ptr %context, i32 %from, i32 %to)
  ret void
post:
  %most = mul i64 %threads, {parts_per_thread}
  %parts = call i64 @llvm.smin.i64(i64 %vectors, i64 %most)
  store ptr %part, ptr %part_at
  store ptr %launch, ptr %launch_at
  store ptr %state, ptr %state_at
  store ptr %context, ptr %context_at
  store i64 %count, ptr %count_at
  store atomic i64 %parts, ptr %parts_at monotonic, align 8
  store atomic i64 0, ptr %done_at monotonic, align 8
  br label %open
open:
  %number = phi i64 [0, %post], [%next, %open]
  %ticket = call ptr @ticket(ptr %board, i64 %number)
  store atomic i64 1, ptr %ticket release, align 8
  %next = add i64 %number, 1
  %more = icmp ult i64 %next, %parts
  br i1 %more, label %open, label %announce
announce:
  atomicrmw add ptr %round_at, i64 1 release
  call void @take_parts(ptr %board, i64 0)
  br label %look
look:
  %tries = phi i64 [0, %announce], [%tried, %wait]
  %done = load atomic i64, ptr %done_at acquire, align 8
  %complete = icmp eq i64 %done, %parts
  br i1 %complete, label %leave, label %wait
wait:
  call void @wait(i64 %tries)
  %tried = add i64 %tries, 1
  br label %look
leave:
  ret void
}}

define void @help(ptr %board, i64 %rank) {{
start:
  {addresses}
  br label %look
look:
  %last = phi i64 [0, %start], [%round, %work], [%last, %wait]
  %tries = phi i64 [0, %start], [0, %work], [%tried, %wait]
  %threads = load atomic i64, ptr %threads_at monotonic, align 8
  %wanted = icmp ult i64 %rank, %threads
  br i1 %wanted, label %check, label %leave
check:
  %round = load atomic i64, ptr %round_at acquire, align 8
  %new = icmp ne i64 %round, %last
  br i1 %new, label %work, label %wait
work:
  call void @take_parts(ptr %board, i64 %rank)
  br label %look
wait:
  call void @wait(i64 %tries)
  %tried = add i64 %tries, 1
  br label %look
leave:
  ret void
}}
"""


@functools.cache
def code() -> tuple[int, Any]:
    """The address of the owner's function, and the helpers' function."""
    pause, pause_type, pause_argument = _PAUSES.get(jit.architecture(), ("llvm.donothing", "", ""))
    addresses = (
        f"%{name}_at = getelementptr i64, ptr %board, i64 {k}" for name, k in _CELLS.items()
    )
    text = _TEXT.format(
        addresses="\n  ".join(addresses),
        line=_LINE,
        parts_per_thread=PARTS_PER_THREAD,
        pause=pause,
        pause_type=pause_type,
        pause_argument=pause_argument,
        spins=_SPINS_BEFORE_YIELDING,
        yield_function=platforms.YIELD_FUNCTION,
    )
    library = jit.Library(text, "deal", "help")
    return library.address("deal"), library.function("help", None, c_void_p, c_int64)


class Board:
    def __init__(self, most_threads: int, lanes: int) -> None:
        with jit.lock:
            deal, self._help = code()
        memory = np.zeros(
            _CELLS["tickets"] + _LINE * (PARTS_PER_THREAD * most_threads + 1), np.uint64
        )
        self._cells = memory[-memory.ctypes.data // 8 % _LINE :]
        self._cells[:3] = deal, lanes, 1
        self.address: int = self._cells.ctypes.data

    def want(self, threads: int) -> None:
        """Set the thread count, owner included. Helpers of rank `threads` or more return."""
        self._cells[_CELLS["threads"]] = threads

    def help(self, rank: int) -> None:
        """Take parts until this rank is no longer wanted."""
        self._help(self.address, rank)
