// Helpers for threads and warps, and the arithmetic that gpusim/_billiard/cpu/lanes.py gives the CPU engine.
#pragma once

#define DEVICE __device__ __forceinline__
#define INF __longlong_as_double(0x7ff0000000000000LL)

// Most loops in these kernels run only a few times, so unrolling would just add a prologue to them.
#define ROLLED _Pragma("unroll 1")
// The threads of the block share out the values of k from 0 up to `count`.
#define FOR_BLOCK(k, count) ROLLED for (int k = thread(); k < (count); k += blockDim.x)
// The lanes of one warp share out the values of k from `first` up to `last`.
#define FOR_WARP(k, first, last) ROLLED for (int k = (first) + lane(); k < (last); k += WARP)

// A list that initializes a struct must name all of its members, or none. NVRTC can leave omitted members undefined.

// The kernels often join conditions with & and | instead of && and ||. A branch costs a warp more than a comparison.

constexpr int WARP = 32;
constexpr unsigned ALL_LANES = 0xffffffffu;

// Return threadIdx.x. The compiler must not know that it stays the same. It would work out all that follows from it
// before the first step, and keep that in registers through every flight.
DEVICE unsigned thread() {
    unsigned index = threadIdx.x;
#ifdef __CUDA_ARCH__
    asm volatile("mov.u32 %0, %%tid.x;" : "=r"(index));
#endif
    return index;
}

DEVICE int lane() { return thread() % WARP; }
DEVICE int warp() { return thread() / WARP; }
DEVICE int warps() { return blockDim.x / WARP; }

// Return one bit for each lane of the warp, which is set if that lane's flag is. All lanes must call this together.
DEVICE unsigned vote(bool flag) { return __ballot_sync(ALL_LANES, flag); }

// Return how many bits of a vote come from the lanes below this one.
DEVICE int count_below(unsigned bits) { return __popc(bits & ((1u << lane()) - 1)); }

// Return whether the flag is set in any of the lanes that happen to be here, which may be this one alone.
// CUDA 12 would spill registers for the vote, so there each lane answers for itself.
DEVICE bool any_active(bool flag) { return __CUDACC_VER_MAJOR__ < 13 ? flag : __any_sync(__activemask(), flag); }

// Add to a sum that other threads may add to as well. The sum wraps around on overflow.
DEVICE void add_to(long long& sum, long long term) { atomicAdd((unsigned long long*)&sum, (unsigned long long)term); }

// Return a < b.
template <typename R>
DEVICE bool is_less(R a, R b) { return a < b; }

// The host defines SLOW_FLOAT64 for a device whose float64 unit is much slower than its others, as on consumer cards.
// There, some work on float64 numbers is done on their bits instead, with the same results.
#if SLOW_FLOAT64
DEVICE bool is_less(double a, double b) {
    constexpr long long MAGNITUDE = 0x7fffffffffffffffLL, INFINITE = 0x7ff0000000000000LL;
    const long long bits_a = __double_as_longlong(a), bits_b = __double_as_longlong(b);
    const long long size_a = bits_a & MAGNITUDE, size_b = bits_b & MAGNITUDE;
    const bool are_numbers = (size_a <= INFINITE) & (size_b <= INFINITE);
    return are_numbers & ((bits_a < 0 ? -size_a : size_a) < (bits_b < 0 ? -size_b : size_b));
}
#endif

// Unlike fmax and fmin, these two treat NaN and -0 as the CPU engine does.
template <typename R>
DEVICE R larger(R a, R b) { return is_less(b, a) ? a : b; }
template <typename R>
DEVICE R smaller(R a, R b) { return is_less(a, b) ? a : b; }

// Return the constant that belongs to the floating-point type R.
template <typename R>
__device__ constexpr R by_precision(double in_double, double in_float) { return sizeof(R) == 8 ? in_double : in_float; }

// Return a * b + c, which is rounded once in float32 and twice in float64.
DEVICE double times_plus(double a, double b, double c) { return a * b + c; }
DEVICE float times_plus(float a, float b, float c) { return fmaf(a, b, c); }

// Evaluate a polynomial in z, whose coefficients are given from the highest power down.
template <typename R>
DEVICE R horner(R, R total) { return total; }
template <typename R, typename... Terms>
DEVICE R horner(R z, R total, R term, Terms... rest) { return horner(z, times_plus(total, z, term), rest...); }

// Return the sign bit, so -0 counts as negative.
DEVICE bool is_negative(double value) { return __double_as_longlong(value) < 0; }
DEVICE bool is_negative(float value) { return __float_as_int(value) < 0; }

// Return whether time a comes before time b. At least one of them must not be negative. Such numbers compare like
// their bits, which spares the float64 unit.
DEVICE bool is_before(double a, double b) { return __double_as_longlong(a) < __double_as_longlong(b); }

DEVICE double earlier(double a, double b) { return is_before(a, b) ? a : b; }
DEVICE double later(double a, double b) { return is_before(a, b) ? b : a; }

// Load a value from memory, even if the compiler could have kept it in a register since an earlier load.
DEVICE int read_again(const int& value) { return (const volatile int&)value; }

// Make the compiler keep a value in a register. It would otherwise compute it again in each round of a loop.
DEVICE float in_register(float value) {
#ifdef __CUDA_ARCH__
    asm volatile("" : "+f"(value));
#endif
    return value;
}
