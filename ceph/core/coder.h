// Encoding, decoding and planning for one profile. A pool's chunks are the code's shards, in the
// profile's order. Every call is safe on many threads.
#pragma once

#include <array>
#include <bit>
#include <optional>

#include "cache.h"
#include "profile.h"

namespace hierec_ceph {

// A set of chunks, a bit for each.
using Chunks = unsigned __int128;
constexpr Chunks one(unsigned chunk) { return Chunks{1} << chunk; }
constexpr bool includes(Chunks set, Chunks subset) { return !(subset & ~set); }
constexpr unsigned count(Chunks set) {
    return static_cast<unsigned>(std::popcount(static_cast<uint64_t>(set)) +
                                 std::popcount(static_cast<uint64_t>(set >> 64)));
}

// An order of chunks: those of the first set, then the others of the second, and so on, and last
// those of no set. Within each, they go group by group, with a group's data before its parity.
using Preference = std::array<Chunks, 3>;

// By chunk. A null entry is a chunk that was not given.
using Buffers = std::array<uint8_t *, max_chunks>;

class Coder {
  public:
    static constexpr size_t cached_plans = 256;

    // The coder that all pools of this shape share. Throws BadProfile.
    static std::shared_ptr<Coder> shared(const Shape &shape);
    explicit Coder(const Shape &shape);

    const Groups &groups() const { return groups_; }
    unsigned chunk_count() const { return chunk_count_; }
    unsigned data_count() const { return data_count_; }
    Chunks all() const { return one(chunk_count_) - 1; }
    Chunks data() const { return data_; }

    // All chunks of the groups that hold any of these.
    Chunks groups_of(Chunks chunks) const;

    bool is_data_first() const { return data_ == one(data_count_) - 1; }

    // The data chunks in the order of an object's bytes, and then the parity chunks.
    std::vector<unsigned> mapping() const;

    // The fewest of `available` that give all of `wanted`, if any do.
    std::optional<Chunks> reads(Chunks wanted, Chunks available);
    bool gives(Chunks wanted, Chunks available) { return reads(wanted, available).has_value(); }

    // Those of `available` that do not follow from the ones before them. So each chunk of a basis
    // stays in it when others are lost.
    Chunks basis(Chunks available, const Preference &order);

    // These three return a status of hierec.h.

    // Data that is not given counts as zeros, and parity that is not given is not computed.
    int32_t encode(Buffers buffers, size_t len);

    // Adds the change of one data chunk to the parity that is given.
    int32_t apply_delta(unsigned chunk, const uint8_t *delta, const Buffers &parity, size_t len);

    int32_t decode(Chunks missing, Chunks available, const Buffers &buffers, size_t len);

    size_t plan_count() const { return plans_.size(); }

  private:
    std::shared_ptr<hierec_plan> plan(Chunks missing, Chunks available);
    std::shared_ptr<hierec_code> code_for(const Buffers &buffers);
    Chunks find_basis(Chunks available, const Preference &order);
    Buffers by_shard(const Buffers &buffers) const;

    Groups groups_;
    std::shared_ptr<hierec_code> code_;
    unsigned chunk_count_ = 0, data_count_ = 0;
    Chunks data_ = 0;
    std::vector<Chunks> chunks_by_group_;
    std::array<uint8_t, max_chunks> chunk_of_{}, shard_of_{};
    Cache<std::pair<Chunks, Chunks>, hierec_plan> plans_{cached_plans};
    Cache<std::pair<Chunks, Preference>, Chunks> bases_{cached_plans};
    Cache<Chunks, hierec_code> selections_{32}; // codes that compute only some of the parity
};

} // namespace hierec_ceph
