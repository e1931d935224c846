// What every CUDA kernel starts with. It includes no header, so NVRTC needs no toolkit.

typedef int i32;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;
typedef float f32;
typedef double f64;

#define INLINE __device__ __forceinline__

// Operations whose meaning in Python differs from that in C++, or depends on the precision.
namespace op {

template <class T> INLINE T min(T a, T b) { return b < a ? b : a; }
template <class T> INLINE T max(T a, T b) { return b > a ? b : a; }
template <class T> INLINE T add(T a, T b) { return a + b; }
template <class T> INLINE T abs(T a) { return max(a, T(0) - a); }
template <class T> INLINE T shl(T a, T count) { return T(u64(a) << (count & (8 * sizeof a - 1))); }
template <class T> INLINE T shr(T a, T count) { return a >> (count & (8 * sizeof a - 1)); }

// A divisor of zero counts as one, as it does on SIMD lanes.
template <class T> INLINE T mod(T a, T b) {
    T rest = b == 0 ? 0 : a % b;
    return rest != 0 && (rest > 0) != (b > 0) ? rest + b : rest;
}
template <class T> INLINE T floordiv(T a, T b) {
    if (b == 0) return a;
    T rest = a % b;
    return a / b - T(rest != 0 && (rest > 0) != (b > 0));
}

INLINE bool any_lane(bool a) { return a; }
INLINE i32 least_lane(i32 a) { return a; }
INLINE u32 abs(u32 a) { return a; }
INLINE u64 abs(u64 a) { return a; }
INLINE f32 abs(f32 a) { return ::fabsf(a); }
INLINE f64 abs(f64 a) { return ::fabs(a); }
INLINE f32 sqrt(f32 a) { return ::sqrtf(a); }
INLINE f64 sqrt(f64 a) { return ::sqrt(a); }
INLINE f32 floor(f32 a) { return ::floorf(a); }
INLINE f64 floor(f64 a) { return ::floor(a); }
INLINE f32 rint(f32 a) { return ::rintf(a); }
INLINE f64 rint(f64 a) { return ::rint(a); }
INLINE f32 fma(f32 a, f32 b, f32 c) { return ::fmaf(a, b, c); }
INLINE f64 fma(f64 a, f64 b, f64 c) { return ::fma(a, b, c); }
INLINE u32 bitcast(f32 a) { return __float_as_uint(a); }
INLINE f32 bitcast(u32 a) { return __uint_as_float(a); }
INLINE u64 bitcast(f64 a) { return u64(__double_as_longlong(a)); }
INLINE f64 bitcast(u64 a) { return __longlong_as_double(i64(a)); }

}  // namespace op
