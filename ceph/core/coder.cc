#include "coder.h"

#include <tuple>

namespace hierec_ceph {

std::shared_ptr<Coder> Coder::shared(const Shape &shape) {
    // Ceph makes a plugin instance for each placement group. A coder that is forgotten here lives
    // on in those.
    static Cache<std::tuple<std::string, unsigned, Order>, Coder> coders(16);
    return coders.get({spell_groups(shape.groups), shape.format, shape.order},
                      [&] { return std::make_shared<Coder>(shape); });
}

Coder::Coder(const Shape &shape) : groups_(shape.groups) {
    hierec_code *code = nullptr;
    if (int32_t status =
            hierec_code_new_format(groups_.data(), groups_.size(), shape.format, &code))
        throw BadProfile("groups=" + spell_groups(groups_) +
                         " is not a layout: " + hierec_strerror(status));
    code_.reset(code, hierec_code_free);
    data_count_ = total(groups_, &hierec_group::data);
    unsigned next_data = 0, next_parity = data_count_;
    for (const auto &group : groups_) {
        Chunks &own = chunks_by_group_.emplace_back();
        for (unsigned place = 0; place < width(group); place++) {
            unsigned shard = chunk_count_++, chunk = shard;
            if (shape.order == Order::data_first)
                chunk = place < group.data ? next_data++ : next_parity++;
            if (place < group.data) data_ |= one(chunk);
            own |= one(chunk);
            chunk_of_[shard] = static_cast<uint8_t>(chunk);
            shard_of_[chunk] = static_cast<uint8_t>(shard);
        }
    }
}

Chunks Coder::groups_of(Chunks chunks) const {
    Chunks found = 0;
    for (Chunks group : chunks_by_group_)
        if (group & chunks) found |= group;
    return found;
}

Buffers Coder::by_shard(const Buffers &buffers) const {
    Buffers shards;
    for (unsigned shard = 0; shard < chunk_count_; shard++)
        shards[shard] = buffers[chunk_of_[shard]];
    return shards;
}

std::vector<unsigned> Coder::mapping() const {
    std::vector<unsigned> order;
    for (Chunks kind : {data_, ~data_})
        for (unsigned chunk = 0; chunk < chunk_count_; chunk++)
            if (kind & one(chunk)) order.push_back(chunk);
    return order;
}

std::shared_ptr<hierec_plan> Coder::plan(Chunks missing, Chunks available) {
    return plans_.get({missing, available}, [&]() -> std::shared_ptr<hierec_plan> {
        std::array<uint8_t, max_chunks> states{};
        for (unsigned chunk = 0; chunk < chunk_count_; chunk++)
            states[shard_of_[chunk]] = available & one(chunk) ? HIEREC_SHARD_PRESENT
                                       : missing & one(chunk) ? HIEREC_SHARD_REBUILD
                                                              : HIEREC_SHARD_ABSENT;
        hierec_plan *made = nullptr;
        if (hierec_plan_new(code_.get(), states.data(), nullptr, chunk_count_, &made))
            return nullptr;
        return {made, hierec_plan_free};
    });
}

std::optional<Chunks> Coder::reads(Chunks wanted, Chunks available) {
    Chunks needed = wanted & available;
    if (needed == wanted) return needed;
    auto found = plan(wanted & ~available, available);
    if (!found) return std::nullopt;
    const uint32_t *shards = nullptr;
    size_t count = 0;
    hierec_plan_reads(found.get(), &shards, &count);
    for (size_t i = 0; i < count; i++) needed |= one(chunk_of_[shards[i]]);
    return needed;
}

Chunks Coder::basis(Chunks available, const Preference &order) {
    return *bases_.get({available, order},
                       [&] { return std::make_shared<Chunks>(find_basis(available, order)); });
}

// Dropping what follows from the rest, last chunk first, gives the same set as adding from the
// front. It takes far fewer plans, as k chunks that give all data have nothing more to drop.
Chunks Coder::find_basis(Chunks available, const Preference &order) {
    const unsigned fewest = gives(data_, available) ? data_count_ : 0;
    Chunks kept = available;
    for (Chunks set : {~(order[0] | order[1] | order[2]), order[2] & ~(order[0] | order[1]),
                       order[1] & ~order[0], order[0]})
        for (unsigned shard = chunk_count_; shard-- > 0 && count(kept) > fewest;)
            if (Chunks chunk = one(chunk_of_[shard]) & set & kept;
                chunk && gives(chunk, kept & ~chunk))
                kept &= ~chunk;
    return kept;
}

int32_t Coder::decode(Chunks missing, Chunks available, const Buffers &buffers, size_t len) {
    if (!missing) return HIEREC_OK;
    auto found = plan(missing, available);
    return found ? hierec_plan_run(found.get(), by_shard(buffers).data(), chunk_count_, len)
                 : HIEREC_ERR_UNRECOVERABLE;
}

std::shared_ptr<hierec_code> Coder::code_for(const Buffers &buffers) {
    std::array<uint32_t, max_chunks> given;
    size_t count = 0;
    Chunks key = 0;
    for (unsigned chunk = 0; chunk < chunk_count_; chunk++) {
        if (data_ & one(chunk) || !buffers[chunk]) continue;
        given[count++] = shard_of_[chunk];
        key |= one(chunk);
    }
    if (count == chunk_count_ - data_count_) return code_;
    return selections_.get(key, [&]() -> std::shared_ptr<hierec_code> {
        hierec_code *made = nullptr;
        if (hierec_code_select_parity(code_.get(), given.data(), count, &made)) return nullptr;
        return {made, hierec_code_free};
    });
}

int32_t Coder::encode(Buffers buffers, size_t len) {
    std::vector<uint8_t> zeros;
    for (unsigned chunk = 0; chunk < chunk_count_; chunk++) {
        if (buffers[chunk] || !(data_ & one(chunk))) continue;
        zeros.resize(len);
        buffers[chunk] = zeros.data();
    }
    auto code = code_for(buffers);
    return code ? hierec_encode(code.get(), by_shard(buffers).data(), chunk_count_, len)
                : HIEREC_ERR_NO_MEMORY;
}

int32_t Coder::apply_delta(unsigned chunk, const uint8_t *delta, const Buffers &parity,
                           size_t len) {
    auto code = code_for(parity);
    return code ? hierec_update(code.get(), shard_of_[chunk], nullptr, delta,
                                by_shard(parity).data(), chunk_count_, len)
                : HIEREC_ERR_NO_MEMORY;
}

} // namespace hierec_ceph
