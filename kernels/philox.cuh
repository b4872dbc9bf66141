// Philox4x32-10, the twin of gpusim/_base/philox.py.
#pragma once
#include "lanes.cuh"

struct alignas(16) Words {
    unsigned a, b, c, d;
};

DEVICE Words philox(Words w, unsigned key0, unsigned key1) {
    for (int round = 0; round < 10; ++round) {
        const unsigned long long first = w.a * 0xD2511F53ULL, second = w.c * 0xCD9E8D57ULL;
        w = {unsigned(second >> 32) ^ w.b ^ key0, unsigned(second), unsigned(first >> 32) ^ w.d ^ key1, unsigned(first)};
        key0 += 0x9E3779B9u;
        key1 += 0xBB67AE85u;
    }
    return w;
}
