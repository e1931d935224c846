// What g++ needs to build a CUDA text for device.cpp. It includes no header, as NVRTC has none.
#pragma once

struct Index { unsigned x, y; };
extern Index threadIdx, blockIdx, blockDim, gridDim;

void __syncthreads();
void __syncwarp(unsigned lanes);
unsigned long long exchange(unsigned lanes, unsigned long long bits, int source, int width);
// On a GPU, these two are PTX instructions.
unsigned add_and_release(unsigned* count, unsigned step);
unsigned acquire(unsigned* count);

#ifndef IS_DEVICE
#define __device__
#define __global__
#define __shared__
#define __grid_constant__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)

extern "C" {
float fabsf(float), sqrtf(float), floorf(float), rintf(float), fmaf(float, float, float);
double fabs(double), sqrt(double), floor(double), rint(double), fma(double, double, double);
}

inline unsigned __float_as_uint(float a) { return __builtin_bit_cast(unsigned, a); }
inline float __uint_as_float(unsigned a) { return __builtin_bit_cast(float, a); }
inline long long __double_as_longlong(double a) { return __builtin_bit_cast(long long, a); }
inline double __longlong_as_double(long long a) { return __builtin_bit_cast(double, a); }
template <class T> T __ldg(const T* place) { return *place; }

inline int atomicCAS(int* place, int expected, int wanted) {
    int old = *place;
    *place = old == expected ? wanted : old;
    return old;
}

template <class T> T __shfl_sync(unsigned lanes, T value, int source, int width) {
    unsigned long long bits = 0;
    __builtin_memcpy(&bits, &value, sizeof value);
    bits = exchange(lanes, bits, source, width);
    __builtin_memcpy(&value, &bits, sizeof value);
    return value;
}

template <class T> T __shfl_xor_sync(unsigned lanes, T value, int flipped, int width) {
    return __shfl_sync(lanes, value, (threadIdx.y * blockDim.x + threadIdx.x) ^ flipped, width);
}

// A parameter is described by NumPy's letter for its kind, or P for a pointer, and by its size.
template <class T> constexpr char kind = 'V';
template <class T> constexpr char kind<T*> = 'P';
template <> constexpr char kind<int> = 'i';
template <> constexpr char kind<long long> = 'i';

template <class... T> int describe(void (*)(T...), long long* out) {
    ((*out++ = kind<T>, *out++ = sizeof(T)), ...);
    return sizeof...(T);
}

template <class... T> void call(void (*kernel)(T...), char** arguments) {
    struct InOrder {  // braces evaluate from left to right, where a call need not
        InOrder(void (*kernel)(T...), T... values) { kernel(values...); }
    };
    InOrder{kernel, *(T*)*arguments++...};
}

#define EXPORT(kernel) \
    extern "C" int describe_##kernel(long long* out) { return describe(kernel, out); } \
    extern "C" void call_##kernel(char** arguments) { call(kernel, arguments); }
#endif
