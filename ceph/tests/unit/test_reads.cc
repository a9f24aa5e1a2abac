// Runs the plugin's choice of reads through a model of Ceph 20.2's two read loops. The model keeps
// what decides whether an OSD aborts: which pages of which chunks it asks for, and in which round.
#include <functional>

#include "check.h"
#include "reads.h"

using namespace hierec_ceph;

namespace {

// A chunk has one page in each stripe. Entry i holds the chunks of stripe i's page.
constexpr unsigned stripes = 3;
using Pages = std::array<Chunks, stripes>;

Chunks chunks_in(const Pages &pages) { return pages[0] | pages[1] | pages[2]; }
Chunks lowest(Chunks set) { return set & -set; }

struct Read {
    Pages wanted{}, stored{}, bad{}; // a page that is not stored lies past the object's end
    Chunks available = 0;
    bool needs_attributes = false; // as when the primary rebuilds its own chunk
};

using Plan = std::function<std::optional<Chunks>(Chunks wanted, Chunks available)>;

enum class End { right, refused, nothing_to_read, no_attributes, pages_missing };

// It reads whole stripes, and takes the attributes from whichever chunk has the lowest OSD.
End on_old_path(Coder &coder, const Plan &plan, const Read &read, std::mt19937 &dice) {
    const Chunks wanted = chunks_in(read.wanted), bad = chunks_in(read.bad);
    Chunks asked = 0;
    bool has_attributes = !read.needs_attributes;
    do {
        auto reads = plan(wanted, read.available & ~(asked & bad));
        if (!reads) return End::refused;
        Chunks fresh = *reads & ~asked;
        if (!fresh) return End::nothing_to_read;
        has_attributes |= !(fresh & bad) || (fresh & ~bad && dice() % 4 == 0);
        asked |= fresh;
    } while (!plan(wanted, asked & ~bad));
    if (!has_attributes) return End::no_attributes;
    return coder.gives(wanted, asked & ~bad) ? End::right : End::pages_missing;
}

// It decodes page by page, only chunks of which it holds nothing, and parity only from all data.
End decode(Coder &coder, const Pages &wanted, const Pages &held) {
    for (unsigned stripe = 0; stripe < stripes; stripe++) {
        Chunks missing = wanted[stripe] & ~held[stripe];
        if (missing & chunks_in(held)) return End::pages_missing;
        if (missing & ~coder.data()) missing = coder.data();
        if (!coder.gives(missing, held[stripe])) return End::pages_missing;
    }
    return End::right;
}

// Each planned chunk is read where it is wanted itself, and where a chunk outside the plan is.
End on_optimised_path(Coder &coder, const Plan &plan, const Read &read) {
    const Chunks wanted = chunks_in(read.wanted);
    Chunks first_k = 0, failed = 0;
    while (first_k != wanted && count(first_k) < coder.data_count())
        first_k |= lowest(wanted & ~first_k);
    Pages received{}, held{};
    bool has_attributes = !read.needs_attributes;
    do {
        auto reads = plan(first_k, read.available & ~failed);
        if (!reads) return End::refused;
        Chunks asked = 0;
        for (unsigned stripe = 0; stripe < stripes; stripe++) {
            Chunks needed = read.wanted[stripe] & ~*reads ? *reads : read.wanted[stripe];
            Chunks fresh = needed & read.stored[stripe] & ~received[stripe];
            asked |= fresh;
            failed |= fresh & read.bad[stripe];
            received[stripe] |= fresh;
            held[stripe] = received[stripe] | needed; // the others are known to be zeros
        }
        for (Chunks &page : held) page &= ~failed;
        if (!asked) return End::nothing_to_read;
        Chunks source = lowest(asked & (one(0) | ~coder.data()));
        if (!has_attributes && !source) return End::no_attributes;
        has_attributes |= !(source & failed);
    } while (!has_attributes || !plan(wanted, chunks_in(held)));
    return decode(coder, read.wanted, held);
}

// A client's read, a write's, or a recovery's, of an object of any size, with up to m + 1 losses.
Read some_read(Coder &coder, std::mt19937 &dice) {
    auto below = [&](unsigned limit) { return static_cast<unsigned>(dice() % limit); };
    const unsigned k = coder.data_count(), m = coder.chunk_count() - k;
    const Chunks parity = coder.all() & ~coder.data();
    const auto chunk_of = coder.mapping();
    enum { range, scattered, delta, recovery, own_recovery };
    const unsigned kind = below(5);

    Read read;
    read.needs_attributes = kind == own_recovery;
    // The size is among the attributes.
    unsigned size = read.needs_attributes ? stripes * k : 1 + below(below(2) ? 3 : stripes * k);
    unsigned start = below(size), end = start + 1 + below(below(2) ? 2 : size);
    Chunks moved = some_chunks(coder, dice, below(2) ? 1 : below(3 * k));
    if (read.needs_attributes) moved |= one(chunk_of[below(2) ? 0 : k + below(m)]);
    for (unsigned page = 0; page < size; page++) {
        Chunks chunk = one(chunk_of[page % k]), &wanted = read.wanted[page / k];
        read.stored[page / k] |= chunk | parity;
        if (kind >= recovery)
            wanted |= moved & (chunk | parity);
        else if (kind == scattered ? below(2) : page >= start && page < end)
            wanted |= kind == delta ? chunk | parity : chunk;
    }

    // Losses matter most in the chunks that are wanted, their groups, and the parity.
    const Chunks wanted = chunks_in(read.wanted);
    const Chunks targets[]{wanted, coder.groups_of(wanted), parity, coder.all()};
    read.available = coder.all();
    for (unsigned losses = below(m + 2); wanted && losses; losses--) {
        Chunks target = targets[below(4)], chunk = 0;
        while (!chunk) chunk = target & some_chunks(coder, dice, 1);
        if (below(3) == 0) read.available &= ~chunk;
        for (Chunks &page : read.bad)
            if (below(4)) page |= chunk;
    }
    return read;
}

// Ceph starts no read in a placement group that it cannot recover.
void for_some_reads(Coder &coder, unsigned rounds, const std::function<void(const Read &)> &test) {
    std::mt19937 dice(1);
    while (rounds)
        if (Read read = some_read(coder, dice);
            chunks_in(read.wanted) && coder.gives(coder.data(), read.available)) {
            test(read);
            rounds--;
        }
}

void check_end(Coder &coder, const Read &read, End end) {
    CHECK(end == End::right || (end == End::refused &&
                                !coder.gives(coder.data(), read.available & ~chunks_in(read.bad))));
}

Plan optimised_plan(Coder &coder, bool has_deltas) {
    return [&coder, has_deltas](Chunks wanted, Chunks available) {
        return optimised_path_reads(coder, wanted, available, has_deltas);
    };
}

constexpr unsigned rounds = 1000;
const char *const layouts[]{"2x6,2,1", "3,2,1+5,3,1+2,2,1", "1,2,1+4,3,2", "4,2,0+4,3,1", "10+4"};

} // namespace

TEST(no_read_on_the_old_path_aborts) {
    std::mt19937 dice(2);
    for (const char *groups : layouts)
        for (const char *order : {"data-first", "by-group"}) {
            Coder coder(shape_of({{"groups", groups}, {"chunk-order", order}}));
            Plan plan = std::bind_front(old_path_reads, std::ref(coder));
            for_some_reads(coder, rounds / 2, [&](const Read &read) {
                check_end(coder, read, on_old_path(coder, plan, read, dice));
            });
        }
}

TEST(no_read_on_the_optimised_path_aborts) {
    for (const char *groups : layouts) {
        Coder coder(shape_of({{"groups", groups}}));
        for_some_reads(coder, rounds, [&](const Read &read) {
            check_end(coder, read, on_optimised_path(coder, optimised_plan(coder, false), read));
        });
    }
}

// A read of all parity leaves none in reserve, whatever the code.
TEST(with_deltas_a_read_aborts_only_where_it_does_with_isa) {
    for (const char *groups : layouts) {
        Coder coder(shape_of({{"groups", groups}}));
        const unsigned k = coder.data_count(), m = coder.chunk_count() - k;
        Coder plain(shape_of({{"groups", std::to_string(k) + "+" + std::to_string(m)}}));
        Plan isa = [&](Chunks wanted, Chunks available) -> std::optional<Chunks> {
            if (includes(available, wanted)) return wanted;
            if (count(available) < k) return std::nullopt;
            return plain.basis(available, {});
        };
        for_some_reads(coder, rounds / 2, [&](const Read &read) {
            End end = on_optimised_path(coder, optimised_plan(coder, true), read);
            if (end == End::right || end != on_optimised_path(plain, isa, read))
                check_end(coder, read, end);
        });
    }
}

TEST(the_model_finds_each_abort_if_the_fewest_chunks_are_read) {
    Coder coder(shape_of({{"groups", "2x6,2,1"}}));
    Plan fewest = std::bind_front(&Coder::reads, &coder);
    std::mt19937 dice(3);
    std::map<End, unsigned> old_path, optimised;
    for_some_reads(coder, rounds, [&](const Read &read) {
        old_path[on_old_path(coder, fewest, read, dice)]++;
        optimised[on_optimised_path(coder, fewest, read)]++;
    });
    CHECK(old_path[End::no_attributes] && optimised[End::no_attributes]);
    CHECK(optimised[End::nothing_to_read] && optimised[End::pages_missing]);
}

TEST(a_repair_stays_in_its_group_and_a_healthy_read_adds_nothing) {
    Coder coder(shape_of({{"groups", "2x6,2,1"}}));
    const Plan optimised = optimised_plan(coder, false);
    for (unsigned chunk = 0; chunk < 16; chunk++) {
        Chunks lost = one(chunk), rest = coder.all() & ~lost, group = coder.groups_of(lost) & rest;
        CHECK(count(group) == 7 && old_path_reads(coder, lost, rest) == group);
        Chunks first_k = chunk ? coder.data() : coder.data() << 1;
        CHECK(optimised(lost, rest) == (chunk > 0 && chunk < 12 ? group : first_k));
        CHECK(old_path_reads(coder, lost, coder.all()) == lost);
        CHECK(optimised(lost, coder.all()) == lost);
    }
    CHECK(old_path_reads(coder, 0x0f0, coder.all()) == 0x0f0);
    CHECK(optimised(0x0f0, coder.all()) == 0x0f0);
    CHECK(optimised_plan(coder, true)(0xf002, coder.all()) == 0xf002);

    Coder plain(shape_of({{"groups", "10+4"}}));
    CHECK(optimised_plan(plain, false)(one(1), plain.all() & ~one(1)) == 0x7fd);
}

TEST(a_basis_is_the_one_that_adding_in_order_gives) {
    Coder coder(shape_of({{"groups", "3,2,1+5,3,1+2,2,1"}, {"chunk-order", "by-group"}}));
    std::mt19937 dice(4);
    for (unsigned round = 0; round < 100; round++) {
        Chunks available = coder.all() & ~some_chunks(coder, dice, round % 12), added = 0;
        Preference order;
        for (Chunks &set : order) set = some_chunks(coder, dice, 5);
        for (Chunks set : {order[0], order[1], order[2], coder.all()})
            for (unsigned chunk = 0; chunk < coder.chunk_count(); chunk++)
                if (set & available & one(chunk) && !coder.gives(one(chunk), added))
                    added |= one(chunk);
        CHECK(coder.basis(available, order) == added);
    }
}
