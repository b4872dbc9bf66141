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

// Unlike fmax and fmin, these treat NaN and −0 as the CPU engine does.
DEVICE double larger(double a, double b) { return a > b ? a : b; }
DEVICE double smaller(double a, double b) { return a < b ? a : b; }

DEVICE void add_to(long long& sum, long long term) { atomicAdd((unsigned long long*)&sum, (unsigned long long)term); }
