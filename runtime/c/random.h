/* SplitMix64, behind both `rand` and `random_int`. A seed gives the same numbers here and in the
 * interpreter. */
#pragma once

#include "runtime.h"

static inline uint32_t next_random(uint64_t *state) {
    uint64_t mixed = *state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return (mixed ^ mixed >> 31) >> 32;
}
