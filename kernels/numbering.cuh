// How gates and urns are numbered. The stages learn about them only from here. This is the twin of
// gpusim/_billiard/cpu/numbering.py.
//
// A crossing takes a particle from gate g to gate g ^ 1. With two urns, gate 0 and urn 0 are on the left, and gate 1
// and urn 1 are on the right. The two halves of a second channel have the numbers BOUNDARY_GATE and BOUNDARY_GATE + 1.
#pragma once
#include "block.cuh"

DEVICE int number_of_gates() { return 2; }

// Return whether the number in a label is that of a gate with a threshold.
DEVICE bool is_gate(int number) { return number < BOUNDARY_GATE; }

DEVICE int threshold_of(int gate) { return gate ? block.job.threshold : block.job.left_threshold; }
