// TEST(name) { CHECK(...); } registers a test, which main.cc runs.
#pragma once

#include <random>
#include <string>
#include <vector>

#include "coder.h"

struct Test {
    Test(const char *name, void (*body)());
};

void check(bool holds, const char *what, const char *file, int line);

#define TEST(name)                                                                                 \
    static void name();                                                                            \
    static Test name##_entry(#name, name);                                                         \
    static void name()

#define CHECK(...) check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

inline hierec_ceph::Shape shape_of(hierec_ceph::Profile profile) {
    return hierec_ceph::read_profile(profile);
}

inline hierec_ceph::Chunks some_chunks(const hierec_ceph::Coder &coder, std::mt19937 &dice,
                                       unsigned most) {
    hierec_ceph::Chunks chunks = 0;
    while (most--) chunks |= hierec_ceph::one(dice() % coder.chunk_count());
    return chunks;
}
