// Just enough of CUDA to run the kernels on the host. Each thread of a block is a coroutine. It runs until it
// must wait at a barrier or for its warp, and the next to run is picked at random.
#undef _FORTIFY_SOURCE  // that option forbids jumps between stacks
#include <math.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#define __CUDACC_VER_MAJOR__ 13
#define __device__
#define __global__ __attribute__((visibility("hidden")))  // the C library has an `advance` too
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes)
#define __syncthreads() shim::barrier(__LINE__)
using std::max;
using std::min;

struct Index {
    unsigned x, y;
};
static Index threadIdx, blockIdx, blockDim;

namespace shim {
enum Result { FINE, DEADLOCK, DIFFERENT_BARRIERS, WRONG_ARGUMENT, BEYOND_SHARED_MEMORY };
constexpr int MOST_THREADS = 1024, STACK = 1 << 16;

// The threads that wait for each other at a barrier, or at an instruction of a whole warp.
struct Meeting {
    std::vector<int> waiting;
    int place = 0;  // the barrier's line, or the number of the warp's instruction
    int round = 0;
    int values[2][32];
};

static jmp_buf scheduler, threads[MOST_THREADS];
static std::vector<int> ready;
static Meeting whole_block, warps[MOST_THREADS / 32];
static std::function<void()> kernel;
static std::minstd_rand shuffler;
static Result result;
static unsigned finished;

// Go back to the scheduler. The thread goes on from here when it is next picked.
static void leave() {
    if (!_setjmp(threads[threadIdx.x])) _longjmp(scheduler, 1);
}

// Let other threads run, although this one need not wait.
static void yield() {
    ready.push_back(threadIdx.x);
    leave();
}

// Wait until `size` threads have come to the meeting. They must all come from the same place in the code.
static void meet(Meeting& meeting, unsigned size, int place) {
    if (!meeting.waiting.empty() && meeting.place != place) result = DIFFERENT_BARRIERS;
    meeting.place = place;
    meeting.waiting.push_back(threadIdx.x);
    if (meeting.waiting.size() == size) {
        ready.insert(ready.end(), meeting.waiting.begin(), meeting.waiting.end());
        meeting.waiting.clear();
        ++meeting.round;
    }
    leave();
}

static void barrier(int line) { meet(whole_block, blockDim.x, line); }

// Return every lane's value. Two buffers suffice, since no lane can be two meetings ahead of another.
static const int* exchange(int value, int operation) {
    Meeting& warp = warps[threadIdx.x / 32];
    int* values = warp.values[warp.round % 2];
    values[threadIdx.x % 32] = value;
    meet(warp, 32, operation);
    return values;
}

static void thread_main() {
    for (;;) {
        leave();
        kernel();
        ++finished;
    }
}

static void create_threads(unsigned count) {
    static std::vector<char> stacks(size_t(MOST_THREADS) * STACK);
    static ucontext_t context;
    for (threadIdx.x = 0; threadIdx.x < count; ++threadIdx.x) {
        getcontext(&context);
        context.uc_stack.ss_sp = &stacks[size_t(threadIdx.x) * STACK];
        context.uc_stack.ss_size = STACK;
        makecontext(&context, thread_main, 0);
        if (!_setjmp(scheduler)) setcontext(&context);
    }
}

// Run the threads of one block in random order, until all have finished or none can go on.
static void run_block() {
    ready.resize(blockDim.x);
    std::iota(ready.begin(), ready.end(), 0);
    whole_block.waiting.clear();
    for (Meeting& warp : warps) warp.waiting.clear();
    finished = 0;
    while (!ready.empty() && result == FINE) {
        std::swap(ready[shuffler() % ready.size()], ready.back());
        threadIdx.x = ready.back();
        ready.pop_back();
        if (!_setjmp(scheduler)) _longjmp(threads[threadIdx.x], 1);
    }
    if (result == FINE && finished != blockDim.x) result = DEADLOCK;
}

// Make `function` the kernel that is run next, and check the number and the sizes of its arguments.
template <typename... Types, size_t... K>
void choose(void (*function)(Types...), void** values, const int* sizes, int count, std::index_sequence<K...>) {
    if (count != sizeof...(Types) || ((sizes[K] != sizeof(Types)) || ...)) result = WRONG_ARGUMENT;
    kernel = [=] { function(*(Types*)values[K]...); };
}

template <typename... Types>
void choose(void (*function)(Types...), void** values, const int* sizes, int count) {
    choose(function, values, sizes, count, std::index_sequence_for<Types...>());
}
}  // namespace shim

inline void __syncwarp() { shim::exchange(0, 1); }

inline unsigned __ballot_sync(unsigned, bool flag) {
    const int* flags = shim::exchange(flag, 2);
    unsigned bits = 0;
    for (int lane = 0; lane < 32; ++lane) bits |= unsigned(flags[lane]) << lane;
    return bits;
}

inline unsigned __activemask() { return 1u << threadIdx.x % 32; }  // lanes run one at a time
inline bool __any_sync(unsigned, bool flag) { return flag; }

inline int __shfl_up_sync(unsigned, int value, unsigned distance) {
    const int* values = shim::exchange(value, 3);
    return threadIdx.x % 32 >= distance ? values[threadIdx.x % 32 - distance] : value;
}

inline int __shfl_sync(unsigned, int value, int lane) { return shim::exchange(value, 4)[lane]; }

template <typename T>
T atomicExch(T* address, T value) { return std::exchange(*address, value); }
template <typename T>
T atomicOr(T* address, T value) { return std::exchange(*address, *address | value); }
template <typename T>
T atomicAdd(T* address, T value) {
    if (shim::shuffler() % 8 == 0) shim::yield();
    return std::exchange(*address, *address + value);
}

inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __clz(unsigned bits) { return __builtin_clz(bits); }
inline int __clzll(long long bits) { return __builtin_clzll(bits); }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
    return (unsigned __int128)a * b >> 64;
}
inline int __float_as_int(float value) {
    int bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}
inline long long __double_as_longlong(double value) {
    long long bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}
inline double __longlong_as_double(long long bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
