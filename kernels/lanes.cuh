// Warps, and the arithmetic that gpusim/_billiard/cpu/lanes.py gives the CPU engine.
#pragma once

#define DEVICE __device__ __forceinline__
#define INF __longlong_as_double(0x7ff0000000000000LL)
// Most loops here run a few times, and unrolling would only add a prologue to them.
#define ROLLED _Pragma("unroll 1")
#define FOR_BLOCK(k, count) ROLLED for (int k = threadIdx.x; k < (count); k += blockDim.x)
#define FOR_WARP(k, first, last) ROLLED for (int k = (first) + lane(); k < (last); k += WARP)

constexpr int WARP = 32;
constexpr unsigned ALL_LANES = 0xffffffffu;

DEVICE int lane() { return threadIdx.x % WARP; }
DEVICE int warp() { return threadIdx.x / WARP; }
DEVICE int warps() { return blockDim.x / WARP; }
DEVICE unsigned vote(bool flag) { return __ballot_sync(ALL_LANES, flag); }  // `ballot` is taken
DEVICE int count_below(unsigned bits) { return __popc(bits & ((1u << lane()) - 1)); }

// Among the lanes that happen to be here, which may be this one alone. CUDA 12 would spill for the vote.
DEVICE bool any_active(bool flag) { return __CUDACC_VER_MAJOR__ < 13 ? flag : __any_sync(__activemask(), flag); }

// Unlike fmax and fmin, these treat NaN and −0 as the CPU engine does.
template <typename R>
DEVICE R larger(R a, R b) { return a > b ? a : b; }
template <typename R>
DEVICE R smaller(R a, R b) { return a < b ? a : b; }

template <typename R>
__device__ constexpr R by_precision(double in_double, double in_float) { return sizeof(R) == 8 ? in_double : in_float; }

// a × b + c, which is fused in float32 and not in float64.
DEVICE double times_plus(double a, double b, double c) { return a * b + c; }
DEVICE float times_plus(float a, float b, float c) { return fmaf(a, b, c); }

// A polynomial, from its highest power down.
template <typename R>
DEVICE R horner(R, R total) { return total; }
template <typename R, typename... Terms>
DEVICE R horner(R z, R total, R term, Terms... rest) { return horner(z, times_plus(total, z, term), rest...); }

DEVICE bool is_negative(double value) { return __double_as_longlong(value) < 0; }
DEVICE bool is_negative(float value) { return __float_as_int(value) < 0; }

// a < b, unless both are negative. Such times compare like their bits, which spares the float64 unit.
DEVICE bool sooner(double a, double b) { return __double_as_longlong(a) < __double_as_longlong(b); }

DEVICE double earlier(double a, double b) { return sooner(a, b) ? a : b; }

// The compiler would rather work it out again in each round of a loop.
DEVICE float kept(float value) {
#ifdef __CUDA_ARCH__
    asm volatile("" : "+f"(value));
#endif
    return value;
}

DEVICE void add_to(long long& sum, long long term) { atomicAdd((unsigned long long*)&sum, (unsigned long long)term); }
