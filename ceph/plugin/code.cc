#include "code.h"

#include <cerrno>

#include "reads.h"
#include "rule.h"

namespace hierec_ceph {
namespace {

unsigned index_of(int chunk) { return static_cast<unsigned>(chunk); }
unsigned index_of(shard_id_t chunk) { return static_cast<unsigned>(chunk.id); }

template <class Set> Chunks chunks_of(const Set &set) {
    Chunks chunks = 0;
    for (auto chunk : set) chunks |= one(index_of(chunk));
    return chunks;
}

template <class Set> int list_reads(std::optional<Chunks> reads, const Set &available, Set *list) {
    if (!reads) return -EIO;
    for (auto chunk : available)
        if (*reads & one(index_of(chunk))) list->insert(chunk);
    return 0;
}

// The buffers of one call, which must be equally long. Ceph leaves out or empties those that it
// does not have.
struct Stripe {
    Buffers buffers{};
    size_t len = 0;
    bool is_even = true;

    Chunks add(unsigned chunk, const char *bytes, size_t length) {
        is_even &= !len || len == length;
        len = length;
        buffers[chunk] = reinterpret_cast<uint8_t *>(const_cast<char *>(bytes));
        return one(chunk);
    }

    Chunks add(const shard_id_map<bufferptr> &map) {
        Chunks added = 0;
        for (const auto &[chunk, buffer] : map)
            if (buffer.length()) added |= add(index_of(chunk), buffer.c_str(), buffer.length());
        return added;
    }

    Chunks add(unsigned chunk, bufferlist &list) { return add(chunk, list.c_str(), list.length()); }
};

// Ceph ignores what encoding returns, and would store the parity as it is. It ends an OSD that
// cannot go on.
void insist(const Stripe &stripe, int32_t status) {
    ceph_assertf(stripe.is_even && status == HIEREC_OK, "hierec cannot compute parity: %s",
                 stripe.is_even ? hierec_strerror(status) : "the chunks differ in length");
}

int encode_stripe(Coder &coder, const Stripe &stripe) {
    if (stripe.len) insist(stripe, stripe.is_even ? coder.encode(stripe.buffers, stripe.len) : 0);
    return 0;
}

int decode_stripe(Coder &coder, Chunks missing, Chunks available, const Stripe &stripe) {
    if (!stripe.is_even) return -EINVAL;
    return coder.decode(missing, available, stripe.buffers, stripe.len) == HIEREC_OK ? 0 : -EIO;
}

// No exception may reach a monitor.
template <class Work> int report_to(std::ostream *message, Work work) {
    try {
        return work();
    } catch (const std::exception &error) {
        if (message) *message << error.what();
        return -EINVAL;
    }
}

} // namespace

int Code::init(ceph::ErasureCodeProfile &profile, std::ostream *message) {
    return report_to(message, [&] {
        coder_ = Coder::shared(read_profile(profile));
        locality_ = read_locality(profile, coder_->groups());
        has_deltas_ = wants_deltas(profile);
        chunk_mapping.clear();
        if (!coder_->is_data_first())
            for (unsigned chunk : coder_->mapping())
                chunk_mapping.emplace_back(static_cast<int8_t>(chunk));
        return ErasureCode::init(profile, message);
    });
}

int Code::create_rule(const std::string &name, CrushWrapper &crush, std::ostream *message) const {
    return report_to(message, [&] {
        if (!locality_.type.empty() || !locality_.runs.empty())
            return add_local_rule(name, crush, *this, coder_->groups(), locality_);
        // Not in init: a pool that already has such a rule must keep working.
        check_domains(
            *coder_, {rule_failure_domain, rule_osds_per_failure_domain, rule_num_failure_domains});
        return ErasureCode::create_rule(name, crush, message);
    });
}

unsigned Code::get_chunk_size(unsigned stripe_width) const {
    uint64_t row = uint64_t{coder_->data_count()} * SIMD_ALIGN;
    return static_cast<unsigned>((stripe_width + row - 1) / row * SIMD_ALIGN);
}

Code::plugin_flags Code::get_supported_optimizations() const {
    plugin_flags flags = FLAG_EC_PLUGIN_PARTIAL_READ_OPTIMIZATION |
                         FLAG_EC_PLUGIN_PARTIAL_WRITE_OPTIMIZATION |
                         FLAG_EC_PLUGIN_ZERO_INPUT_ZERO_OUTPUT_OPTIMIZATION;
    if (has_deltas_) flags |= FLAG_EC_PLUGIN_PARITY_DELTA_OPTIMIZATION;
    // The optimised path takes the last chunks for parity when it addresses a primary other than
    // chunk 0 (OSDMap::pgtemp_undo_primaryfirst). In any other order, clients hang once that
    // chunk's OSD is down.
    if (coder_->is_data_first()) flags |= FLAG_EC_PLUGIN_OPTIMIZED_SUPPORTED;
    return flags;
}

int Code::_minimum_to_decode(const std::set<int> &wanted, const std::set<int> &available,
                             std::set<int> *minimum) {
    auto reads = old_path_reads(*coder_, chunks_of(wanted), chunks_of(available));
    return list_reads(reads, available, minimum);
}

int Code::_minimum_to_decode(const shard_id_set &wanted, const shard_id_set &available,
                             shard_id_set *minimum) {
    auto reads =
        optimised_path_reads(*coder_, chunks_of(wanted), chunks_of(available), has_deltas_);
    return list_reads(reads, available, minimum);
}

int Code::encode_chunks(const std::set<int> &, std::map<int, bufferlist> *chunks) {
    Stripe stripe;
    for (auto &[chunk, list] : *chunks) stripe.add(index_of(chunk), list);
    return encode_stripe(*coder_, stripe);
}

int Code::encode_chunks(const shard_id_map<bufferptr> &in, shard_id_map<bufferptr> &out) {
    Stripe stripe;
    stripe.add(in);
    stripe.add(out);
    return encode_stripe(*coder_, stripe);
}

// Ceph's own allocates and asks for every chunk that it was not given, which a local repair cannot
// provide.
template <class Set, class Map>
int Code::decode_lists(const Set &wanted, const Map &chunks, Map *decoded) {
    Chunks available = 0, missing = 0;
    for (const auto &[chunk, list] : chunks) available |= one(index_of(chunk));
    Chunks reads = coder_->reads(chunks_of(wanted), available).value_or(0);
    bool must_decode = chunks_of(wanted) & ~available;
    if (must_decode && !reads) return -EIO;

    Stripe stripe;
    for (const auto &[chunk, list] : chunks) {
        if (!(reads & one(index_of(chunk)))) continue;
        bufferlist &own = (*decoded)[chunk] = list;
        if (must_decode) stripe.add(index_of(chunk), own);
    }
    for (auto chunk : wanted) {
        if (available & one(index_of(chunk))) continue;
        bufferlist &own = (*decoded)[chunk];
        own.clear();
        own.push_back(ceph::buffer::create_aligned(static_cast<unsigned>(stripe.len), SIMD_ALIGN));
        missing |= stripe.add(index_of(chunk), own);
    }
    return decode_stripe(*coder_, missing, available, stripe);
}

int Code::_decode(const std::set<int> &wanted, const std::map<int, bufferlist> &chunks,
                  std::map<int, bufferlist> *decoded) {
    return decode_lists(wanted, chunks, decoded);
}

int Code::decode_chunks(const std::set<int> &wanted, const std::map<int, bufferlist> &chunks,
                        std::map<int, bufferlist> *decoded) {
    return decode_lists(wanted, chunks, decoded);
}

int Code::_decode(const shard_id_set &wanted, const shard_id_map<bufferlist> &chunks,
                  shard_id_map<bufferlist> *decoded) {
    return decode_lists(wanted, chunks, decoded);
}

// `out` can hold data that is not wanted itself, and from which Ceph then encodes parity that is.
int Code::decode_chunks(const shard_id_set &, shard_id_map<bufferptr> &in,
                        shard_id_map<bufferptr> &out) {
    Stripe stripe;
    Chunks available = stripe.add(in), missing = stripe.add(out);
    return decode_stripe(*coder_, missing, available & ~missing, stripe);
}

void Code::encode_delta(const bufferptr &old_data, const bufferptr &new_data, bufferptr *delta) {
    const char *before = old_data.c_str(), *after = new_data.c_str();
    char *change = delta->c_str();
    for (size_t i = 0, len = delta->length(); i < len; i++)
        change[i] = static_cast<char>(before[i] ^ after[i]);
}

void Code::apply_delta(const shard_id_map<bufferptr> &in, shard_id_map<bufferptr> &out) {
    Stripe stripe;
    if (!stripe.add(out)) return;
    for (const auto &[chunk, delta] : in) {
        if (!(coder_->data() & one(index_of(chunk)))) continue;
        stripe.is_even &= delta.length() == stripe.len;
        const auto *bytes = reinterpret_cast<const uint8_t *>(delta.c_str());
        insist(stripe, stripe.is_even
                           ? coder_->apply_delta(index_of(chunk), bytes, stripe.buffers, stripe.len)
                           : 0);
    }
}

} // namespace hierec_ceph
