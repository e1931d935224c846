// A process that plays a GPU: it owns the memory, and runs kernels that were built with shim.h.
//
// Each thread of a block is a fibre. The next to run is drawn at random from those that are not
// waiting, and it runs until it has to wait, so a missing barrier shows as different results.
// Blocks run one after another. In a cooperative launch they take turns in a random order, each
// until it waits for the others.
// Requests come on standard input, as a letter and 64-bit numbers; see process.py.

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define IS_DEVICE
#include "shim.h"

typedef unsigned long long u64;
extern "C" void __asan_poison_memory_region(void*, size_t);
extern "C" void __asan_unpoison_memory_region(void*, size_t);

constexpr int MOST_FIBRES = 4096, STACK_BYTES = 1 << 18, GARBAGE = 0xA5;
constexpr u64 WHOLE_BLOCK = ~0ull, ENDED = ~1ull, OTHER_BLOCKS = ~2ull, READY = 0;

struct Fibre {
    void* place[5];
    bool started;
    u64 waits_for;  // the lanes of its warp, or one of the four above
    u64 offered;
};

Index threadIdx, blockIdx, blockDim, gridDim;
alignas(16) u64 shared_memory[1 << 15];

static Fibre fibres[MOST_FIBRES];
static void* scheduler[5];
static int ready[MOST_FIBRES], ready_count, current, threads, idle_turns;
static int at_block_barrier[MOST_FIBRES / 32];
static void (*kernel)(char**);
static char* arguments[16];

static void fail(const char* why) {
    fprintf(stderr, "%s\n", why);
    _Exit(1);
}

// swapcontext would make a system call at each switch.
__attribute__((noinline)) static void jump(void** place) { __builtin_longjmp(place, 1); }

__attribute__((noinline)) static void yield() {
    if (!__builtin_setjmp(fibres[current].place)) jump(scheduler);
}

static void live() {
    for (;;) {
        kernel(arguments);
        fibres[current].waits_for = ENDED;
        yield();
    }
}

__attribute__((noinline)) static void resume() {
    if (__builtin_setjmp(scheduler)) return;
    if (fibres[current].started) jump(fibres[current].place);
    fibres[current].started = true;
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = malloc(STACK_BYTES);
    context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&context, live, 0);
    setcontext(&context);
}

static void wake(int thread) {
    fibres[thread].waits_for = READY;
    ready[ready_count++] = thread;
}

void __syncthreads() {
    fibres[current].waits_for = WHOLE_BLOCK;
    int block = current / threads;
    if (++at_block_barrier[block] == threads) {
        at_block_barrier[block] = 0;
        for (int thread = 0; thread < threads; thread++) wake(block * threads + thread);
    }
    yield();
}

void __syncwarp(unsigned lanes) {
    if (!(lanes >> current % 32 & 1)) fail("a thread waits for lanes that leave it out");
    fibres[current].waits_for = lanes;
    int first = current / 32 * 32;
    bool complete = true;
    for (unsigned left = lanes; left && complete; left &= left - 1) {
        int thread = first + __builtin_ctz(left);
        complete = thread / threads == current / threads && fibres[thread].waits_for == lanes;
    }
    if (complete)
        for (unsigned left = lanes; left; left &= left - 1) wake(first + __builtin_ctz(left));
    yield();
}

u64 exchange(unsigned lanes, u64 bits, int source, int width) {
    if (width < 1 || width > 32 || width & (width - 1)) fail("a shuffle has a bad width");
    int from = current / width * width + source % width;
    if (!(lanes >> from % 32 & 1)) fail("a shuffle reads a lane that takes no part");
    fibres[current].offered = bits;
    __syncwarp(lanes);
    bits = fibres[from].offered;
    __syncwarp(lanes);
    return bits;
}

unsigned add_and_release(unsigned* count, unsigned step) {
    idle_turns = 0;
    return (*count += step) - step;
}

unsigned acquire(unsigned* count) {
    fibres[current].waits_for = OTHER_BLOCKS;
    yield();
    return *count;
}

// Whether the block, whose fibres start at `first`, has ended.
static bool take_turn(int first) {
    for (int fibre = first; fibre < first + threads; fibre++)
        if (fibres[fibre].waits_for == OTHER_BLOCKS) wake(fibre);
    while (ready_count) {
        int chosen = lrand48() % ready_count;
        current = ready[chosen];
        ready[chosen] = ready[--ready_count];
        threadIdx = {(current - first) % blockDim.x, (current - first) / blockDim.x};
        resume();
    }
    int ended = 0;
    for (int fibre = first; fibre < first + threads; fibre++) {
        if (fibres[fibre].waits_for == OTHER_BLOCKS) return false;
        ended += fibres[fibre].waits_for == ENDED;
    }
    if (ended < threads) fail("threads wait at a barrier that others missed");
    return true;
}

static void run_together(int first_block, int count, u64 shared_bytes) {
    if (count * threads > MOST_FIBRES) fail("too many threads at once");
    __asan_unpoison_memory_region(shared_memory, shared_bytes);
    char* saved = (char*)memset(malloc(count * shared_bytes), GARBAGE, count * shared_bytes);
    for (int fibre = 0; fibre < count * threads; fibre++) fibres[fibre].waits_for = OTHER_BLOCKS;
    int going[MOST_FIBRES / 32];
    for (int block = 0; block < count; block++) going[block] = block;
    for (idle_turns = 0; count > 0;) {
        if (idle_turns++ > 10000) fail("a block waits for others that never come");
        int chosen = lrand48() % count, block = going[chosen];
        blockIdx = {(first_block + block) % gridDim.x, (first_block + block) / gridDim.x};
        memcpy(shared_memory, saved + block * shared_bytes, shared_bytes);
        if (take_turn(block * threads)) going[chosen] = going[--count];
        else memcpy(saved + block * shared_bytes, shared_memory, shared_bytes);
    }
    free(saved);
    __asan_poison_memory_region(shared_memory, shared_bytes);
}

static void receive(void* target, u64 size) {
    if (fread(target, 1, size, stdin) != size) _Exit(0);
}

static u64 number() {
    u64 value;
    receive(&value, sizeof value);
    return value;
}

static char* bytes() {
    u64 size = number();
    char* text = (char*)malloc(size);
    receive(text, size);
    return text;
}

static void reply(u64 value) { fwrite(&value, sizeof value, 1, stdout); }

static void load() {
    char *path = bytes(), *call_name = bytes(), *describe_name = bytes();
    void* library = dlopen(path, RTLD_NOW);
    void* call = library ? dlsym(library, call_name) : nullptr;
    if (!call) fail(dlerror());
    long long description[32];
    int count = ((int (*)(long long*))dlsym(library, describe_name))(description);
    reply(u64(call));
    reply(count);
    fwrite(description, 2 * sizeof *description, count, stdout);
}

static void launch() {
    kernel = (void (*)(char**))number();
    bool cooperative = number();
    gridDim.x = number();
    gridDim.y = number();
    blockDim.x = number();
    blockDim.y = number();
    threads = blockDim.x * blockDim.y;
    u64 shared_bytes = number(), count = number();
    for (u64 k = 0; k < count; k++) arguments[k] = bytes();
    int blocks = gridDim.x * gridDim.y;
    if (cooperative) run_together(0, blocks, shared_bytes);
    // Backwards, since nothing may depend on the order of blocks.
    else while (blocks-- > 0) run_together(blocks, 1, shared_bytes);
    for (u64 k = 0; k < count; k++) free(arguments[k]);
    reply(0);
}

int main() {
    __asan_poison_memory_region(shared_memory, sizeof shared_memory);
    for (;; fflush(stdout)) {
        u64 request = number();
        if (request == 'l') load();
        else if (request == 'k') launch();
        else if (request == 'f') free((void*)number());
        else if (request == 'a') {
            u64 size = number();
            reply(u64(memset(malloc(size), 0, size)));
        } else {
            char* place = (char*)number();
            u64 size = number();
            if (request == 'w') receive(place, size);
            else fwrite(place, 1, size, stdout);
        }
    }
}
