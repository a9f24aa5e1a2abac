#include <cstdio>
#include <cstdlib>

#include "check.h"

static auto &tests() {
    static std::vector<std::pair<const char *, void (*)()>> all;
    return all;
}

Test::Test(const char *name, void (*body)()) { tests().emplace_back(name, body); }

void check(bool holds, const char *what, const char *file, int line) {
    if (holds) return;
    std::fprintf(stderr, "%s:%d: FAILED %s\n", file, line, what);
    std::abort();
}

int main() {
    for (auto [name, body] : tests()) {
        body();
        std::printf("ok %s\n", name);
    }
}
