// The counter-based random number generator Philox4x32-10. This is the twin of gpusim/_base/philox.py.
#pragma once
#include "lanes.cuh"

struct alignas(16) Words {
    unsigned a, b, c, d;
};

// Return the four random words that belong to a counter and a key.
DEVICE Words philox(Words counter, unsigned key0, unsigned key1) {
    for (int round = 0; round < 10; ++round) {
        const unsigned long long first = counter.a * 0xD2511F53ULL;
        const unsigned long long second = counter.c * 0xCD9E8D57ULL;
        counter = {unsigned(second >> 32) ^ counter.b ^ key0, unsigned(second),
                   unsigned(first >> 32) ^ counter.d ^ key1, unsigned(first)};
        key0 += 0x9E3779B9u;
        key1 += 0xBB67AE85u;
    }
    return counter;
}

// Turn a random word into a number between 0 and 1, which is never one of the two.
DEVICE double uniform(unsigned word) { return (word + 0.5) * 0x1p-32; }
