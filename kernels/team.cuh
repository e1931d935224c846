// A team is the threads of one run. It is a part of a warp, a block, or several blocks (SPREAD).

// Two rows of partial results with a cell for each warp, then the states or scalars that live here.
extern __shared__ u64 shared_memory[];
constexpr int WARP = 32;
constexpr int PARTIAL_CELLS = 2 * MOST_THREADS / WARP;

#ifdef __CUDA_ARCH__
// What a block stored before a release is seen by a block that has acquired the new count.
INLINE u32 add_and_release(u32* count, u32 step) {
    u32 old;
    asm volatile("atom.add.release.gpu.u32 %0, [%1], %2;"
                 : "=r"(old) : "l"(count), "r"(step) : "memory");
    return old;
}
INLINE u32 acquire(u32* count) {
    u32 now;
    asm volatile("ld.acquire.gpu.u32 %0, [%1];" : "=r"(now) : "l"(count) : "memory");
    return now;
}
#endif

// A team is one row of a block (one threadIdx.y). A row wider than a warp fills its block; a
// narrower row has a power of two of threads. A spread team is one row of the grid, in blocks of
// full warps. Those blocks wait for each other, so they need a cooperative launch.
struct Team {
    u64* home;  // the run's state in global memory
    i64 cells;
    char* state;
    char* scalars;  // each block of a spread team has its own copy
    u64* meeting;   // spread teams: an arrival count, then two rows with a cell per block
    // Reductions alternate between two rows, so a fast thread overwrites nothing still being read.
    int warp_row = 0, block_row = 0;

    INLINE Team(u64* home, i64 cells, u64* meetings) : home(home), cells(cells) {
        u64* in_block = shared_memory + PARTIAL_CELLS;
        state = (char*)(SHARED ? in_block + threadIdx.y * cells : home);
        scalars = SPREAD ? (char*)in_block : state;
        meeting = SPREAD ? meetings + blockIdx.y * (ARRIVAL_CELLS + 2 * gridDim.x) : nullptr;
    }

    INLINE void enter() const {
        if (!GLOBAL) copy((u64*)scalars, home, SHARED ? cells : SCALAR_CELLS);
        barrier();
    }

    INLINE void leave() const {
        block_barrier();
        if (SHARED) copy(home, (u64*)state, cells);
        if (SPREAD && blockIdx.x == 0) copy(home, (u64*)scalars, SCALAR_CELLS);
    }

    INLINE int rank() const { return SPREAD ? blockIdx.x * blockDim.x + threadIdx.x : threadIdx.x; }
    INLINE int size() const { return SPREAD ? gridDim.x * blockDim.x : blockDim.x; }

    INLINE void barrier() const {
        block_barrier();
        if (SPREAD) {
            if (threadIdx.x == 0) {
                // The protocol of NVIDIA's cooperative groups, whose header needs a toolkit: the
                // blocks add 2**31 between them, so the top bit flips as the last one arrives.
                u32 share = blockIdx.x == 0 ? (1u << 31) - (gridDim.x - 1) : 1;
                u32 before = add_and_release((u32*)meeting, share);
                while (i32(acquire((u32*)meeting) ^ before) >= 0) {}
            }
            block_barrier();
        }
    }

    INLINE void block_barrier() const {
        if (SPREAD || blockDim.x > WARP) __syncthreads();
        else __syncwarp(lanes());
    }

    // Copies the first block's scalars to the other blocks, after a serial section changed them.
    INLINE void share_scalars() const {
        if (SPREAD) {
            block_barrier();
            if (blockIdx.x == 0) copy(home, (u64*)scalars, SCALAR_CELLS);
            barrier();
            if (blockIdx.x != 0) copy((u64*)scalars, home, SCALAR_CELLS);
            barrier();
        }
    }

    // Gives every thread the same bits, and is a barrier too.
    template <class T, T (*fold)(T, T), bool is_sum> INLINE T reduce(T value) {
        value = reduce_in_block<T, fold>(value);
        if (!SPREAD) return value;
        block_row = gridDim.x - block_row;
        u64* partial = meeting + ARRIVAL_CELLS + block_row;
        if (threadIdx.x == 0) *(T*)(partial + blockIdx.x) = value;
        barrier();
        value = is_sum ? T(0) : *(T*)partial;
#pragma unroll 1
        for (int block = threadIdx.x; block < int(gridDim.x); block += blockDim.x)
            value = fold(value, *(T*)(partial + block));
        return reduce_in_block<T, fold>(value);
    }

  private:
    INLINE u32 lanes() const {
        if (SPREAD || blockDim.x >= WARP) return ~0u;
        return ((1u << blockDim.x) - 1) << (threadIdx.y * blockDim.x % WARP);
    }

    template <class T, T (*fold)(T, T)> INLINE T reduce_in_block(T value) {
        int width = SPREAD ? WARP : op::min(int(blockDim.x), WARP);
#pragma unroll 1
        for (int half = width / 2; half > 0; half /= 2)
            value = fold(value, T(__shfl_xor_sync(lanes(), value, half, width)));
        if (!SPREAD && blockDim.x <= WARP) {
            block_barrier();
            return T(__shfl_sync(lanes(), value, 0, width));
        }
        warp_row = PARTIAL_CELLS / 2 - warp_row;
        u64* partial = shared_memory + warp_row;
        if (threadIdx.x % WARP == 0) *(T*)(partial + threadIdx.x / WARP) = value;
        block_barrier();
        value = *(T*)partial;
#pragma unroll 1
        for (int warp = 1; warp < blockDim.x / WARP; warp++)
            value = fold(value, *(T*)(partial + warp));
        return value;
    }

    INLINE void copy(u64* target, const u64* source, i64 count) const {
        for (int k = threadIdx.x; k < count; k += blockDim.x) target[k] = source[k];
    }
};
