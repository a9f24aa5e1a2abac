#include <algorithm>
#include <cstring>
#include <fstream>
#include <random>
#include <sstream>
#include <thread>

#include "check.h"

using namespace hierec_ceph;

namespace {

using Bytes = std::vector<uint8_t>;
using Stripe = std::vector<Bytes>;

std::vector<Shape> shapes() {
    std::vector<Shape> all;
    for (const char *groups :
         {"2x6,2,1", "3,2,1+5,3,1+2,2,1", "1,2,1+4,3,2", "10+4", "12x7,3,1+5,2,1"})
        for (const char *order : {"data-first", "by-group"})
            all.push_back(shape_of({{"groups", groups}, {"chunk-order", order}}));
    return all;
}

Buffers buffers_of(Stripe &stripe, Chunks given) {
    Buffers buffers{};
    for (unsigned chunk = 0; chunk < stripe.size(); chunk++)
        if (given & one(chunk)) buffers[chunk] = stripe[chunk].data();
    return buffers;
}

// The object's byte at offset i is 37·i + i / 7 + 11.
Stripe encoded(Coder &coder, size_t len) {
    Stripe stripe(coder.chunk_count(), Bytes(len));
    auto mapping = coder.mapping();
    for (size_t i = 0; i < coder.data_count() * len; i++)
        stripe[mapping[i / len]][i % len] = static_cast<uint8_t>(37 * i + i / 7 + 11);
    CHECK(coder.encode(buffers_of(stripe, coder.all()), len) == HIEREC_OK);
    return stripe;
}

// As Ceph does it: ask what to read, and then decode from no more than that.
bool recovers(Coder &coder, const Stripe &whole, Chunks wanted, Chunks lost) {
    auto reads = coder.reads(wanted, coder.all() & ~lost);
    Chunks given = reads.value_or(coder.all() & ~lost);
    CHECK(!(given & lost));
    Stripe stripe = whole;
    for (unsigned chunk = 0; chunk < stripe.size(); chunk++)
        if (!(given & one(chunk))) std::memset(stripe[chunk].data(), 0xee, stripe[chunk].size());
    int32_t status =
        coder.decode(wanted & lost, given, buffers_of(stripe, given | wanted), whole[0].size());
    CHECK((status == HIEREC_OK) == reads.has_value());
    for (unsigned chunk = 0; reads && chunk < stripe.size(); chunk++)
        if (wanted & one(chunk)) CHECK(stripe[chunk] == whole[chunk]);
    return reads.has_value();
}

} // namespace

TEST(the_golden_chunks_are_kept) {
    std::ifstream file("tests/golden.txt");
    unsigned count = 0;
    for (std::string line; std::getline(file, line);) {
        if (line.starts_with('#')) continue;
        std::istringstream words(line);
        Profile profile;
        words >> profile["groups"] >> profile["format"] >> profile["chunk-order"];
        Coder coder(read_profile(profile));
        for (const Bytes &chunk : encoded(coder, 8)) {
            uint64_t golden = 0, made = 0;
            for (uint8_t byte : chunk) made = made << 8 | byte;
            CHECK(words >> std::hex >> golden && made == golden);
        }
        count++;
    }
    CHECK(count == 5);
}

TEST(the_chunks_are_the_library_s_shards_in_the_documented_order) {
    for (const auto &[order, shards] : std::map<std::string, std::vector<unsigned>>{
             {"data-first", {0, 1, 4, 5, 6, 2, 3, 7, 8, 9}},
             {"by-group", {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}}}) {
        Coder coder(shape_of({{"groups", "2,2,1+3,3,1"}, {"chunk-order", order}}));
        CHECK(coder.is_data_first() == (order == "data-first"));
        Stripe stripe = encoded(coder, 100), again = stripe;
        uint8_t *list[10];
        for (unsigned chunk = 0; chunk < 10; chunk++) list[shards[chunk]] = again[chunk].data();
        hierec_code *code = nullptr;
        CHECK(hierec_code_new_format(coder.groups().data(), 2, HIEREC_FORMAT_2, &code) ==
              HIEREC_OK);
        CHECK(hierec_encode(code, list, 10, 100) == HIEREC_OK && again == stripe);
        hierec_code_free(code);
    }
}

TEST(a_lost_chunk_is_read_from_its_own_group) {
    Coder coder(shape_of({{"groups", "2x6,2,1"}}));
    for (Chunks group : {0x303f, 0xcfc0})
        for (unsigned chunk = 0; chunk < 16; chunk++)
            if (group & one(chunk))
                CHECK(coder.reads(one(chunk), coder.all() & ~one(chunk)) == (group & ~one(chunk)));
    CHECK(coder.reads(one(3), one(3)) == one(3));
}

TEST(every_way_to_lose_up_to_five_of_sixteen_is_right_or_refused) {
    Coder coder(shape_of({{"groups", "2x6,2,1"}}));
    Stripe whole = encoded(coder, 32);
    std::vector<unsigned> survived(6);
    for (unsigned lost = 1; lost < 1 << 16; lost++)
        if (auto count = static_cast<size_t>(std::popcount(lost)); count <= 5)
            survived[count] += recovers(coder, whole, coder.all(), lost);
    CHECK(survived == std::vector<unsigned>{0, 16, 120, 560, 1679, 0});
    CHECK(coder.plan_count() == Coder::cached_plans);
}

TEST(threads_share_a_coder) {
    for (const Shape &shape : shapes()) {
        auto coder = Coder::shared(shape);
        CHECK(coder == Coder::shared(shape));
        const Stripe whole = encoded(*coder, 4096);
        std::vector<std::jthread> threads;
        for (unsigned seed = 0; seed < 4; seed++)
            threads.emplace_back([&, seed] {
                std::mt19937 dice(seed / 2);
                for (unsigned round = 0; round < 100; round++) {
                    Chunks lost = some_chunks(*coder, dice, 1 + round % 5);
                    CHECK(recovers(*coder, whole, lost | some_chunks(*coder, dice, 2), lost) ||
                          round % 5 >= 2);
                    CHECK(coder->plan_count() <= Coder::cached_plans);
                }
            });
    }
}

// Encoding one chunk's change alone gives the change of the parity, as the code is linear.
TEST(deltas_and_partial_encodes_agree_with_whole_ones) {
    std::mt19937 dice(2);
    const size_t len = 4096;
    for (const Shape &shape : shapes()) {
        Coder coder(shape);
        const Stripe before = encoded(coder, len);
        for (unsigned round = 0; round < 40; round++) {
            unsigned changed = coder.mapping()[dice() % coder.data_count()];
            Chunks parity = (some_chunks(coder, dice, 2 * round) | one(coder.chunk_count() - 1)) &
                            ~coder.data();
            Stripe after = before, updated = before, change = before;
            std::ranges::generate(change[changed], std::ref(dice));
            for (size_t i = 0; i < len; i++) after[changed][i] ^= change[changed][i];

            CHECK(coder.encode(buffers_of(after, coder.all()), len) == HIEREC_OK);
            CHECK(coder.apply_delta(changed, change[changed].data(), buffers_of(updated, parity),
                                    len) == HIEREC_OK);
            CHECK(coder.encode(buffers_of(change, parity | one(changed)), len) == HIEREC_OK);
            for (unsigned chunk = 0; chunk < coder.chunk_count(); chunk++) {
                if (!(parity & one(chunk))) continue;
                for (size_t i = 0; i < len; i++) change[chunk][i] ^= before[chunk][i];
                CHECK(updated[chunk] == after[chunk] && change[chunk] == after[chunk]);
            }
        }
    }
}
