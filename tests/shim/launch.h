// This file follows the kernels' source. It launches one of them, whose names the macro FOR_EACH_KERNEL lists.

alignas(16) double shared_memory[48 * 1024 / 8];
constexpr int JUNK = 0xA5;  // shared memory is filled with this byte before each block

// Run the blocks of a grid one by one, in random order, and return a `shim::Result`.
// `values` points to each argument, and `sizes` has their sizes in bytes.
extern "C" int launch_kernel(const char* name, int columns, int rows, int threads, int shared_bytes, unsigned seed,
                             void** values, const int* sizes, int count) {
    shim::result = shim::FINE;
    shim::shuffler.seed(seed + 1);
#define CHOOSE_IF_NAMED(kernel) if (strcmp(name, #kernel) == 0) shim::choose(::kernel, values, sizes, count);
    FOR_EACH_KERNEL(CHOOSE_IF_NAMED)
    blockDim = {unsigned(threads), 1};
    shim::create_threads(threads);

    std::vector<int> order(columns * rows);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), shim::shuffler);
    const unsigned char* const bytes = (unsigned char*)shared_memory;
    for (int k : order) {
        if (shim::result != shim::FINE) break;
        blockIdx = {unsigned(k % columns), unsigned(k / columns)};
        memset(shared_memory, JUNK, sizeof shared_memory);
        memset((void*)&block, JUNK, sizeof block);
        shim::run_block();
        if (std::any_of(bytes + shared_bytes, bytes + sizeof shared_memory, [](int byte) { return byte != JUNK; })) {
            shim::result = shim::BEYOND_SHARED_MEMORY;
        }
    }
    return shim::result;
}
