// Follows the kernels' source, and launches them.

alignas(16) double shared_space[48 * 1024 / 8];

extern "C" int launch_kernel(const char* name, int columns, int rows, int threads, int shared_bytes, unsigned seed,
                             void** values, const int* sizes, int count) {
    using namespace shim;
    result = FINE;
    shuffler.seed(seed + 1);
    if (strcmp(name, "start") == 0) shim::choose(::start, values, sizes, count);
#ifdef WITH_COPIES
    else if (strcmp(name, "explore") == 0) shim::choose(::explore, values, sizes, count);
    else if (strcmp(name, "branch") == 0) shim::choose(::branch, values, sizes, count);
#endif
    else shim::choose(::advance, values, sizes, count);
    blockDim = {unsigned(threads), 1};
    create_threads(threads);
    std::vector<int> order(columns * rows);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), shuffler);
    const unsigned char* const bytes = (unsigned char*)shared_space;
    for (int k : order) {
        if (result != FINE) break;
        blockIdx = {unsigned(k % columns), unsigned(k / columns)};
        memset(shared_space, 0xA5, sizeof shared_space);  // shared memory starts as junk
        memset(&block, 0xA5, sizeof block);
        run_block();
        if (std::any_of(bytes + shared_bytes, bytes + sizeof shared_space, [](int byte) { return byte != 0xA5; })) {
            result = BEYOND_SHARED_MEMORY;
        }
    }
    return result;
}
