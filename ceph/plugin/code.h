// Ceph's interface on a Coder. The calls with std::set are the old I/O path's, and the others the
// optimised one's.
#pragma once

#include "coder.h"
#include "erasure-code/ErasureCode.h"
#include "placement.h"

namespace hierec_ceph {

class Code final : public ceph::ErasureCode {
  public:
    int init(ceph::ErasureCodeProfile &profile, std::ostream *message) override;
    int create_rule(const std::string &name, CrushWrapper &crush,
                    std::ostream *message) const override;

    unsigned get_chunk_count() const override { return coder_->chunk_count(); }
    unsigned get_data_chunk_count() const override { return coder_->data_count(); }
    unsigned get_chunk_size(unsigned stripe_width) const override;
    size_t get_minimum_granularity() override { return 1; }
    plugin_flags get_supported_optimizations() const override;

    int _minimum_to_decode(const std::set<int> &wanted, const std::set<int> &available,
                           std::set<int> *minimum) override;
    int encode_chunks(const std::set<int> &wanted, std::map<int, bufferlist> *chunks) override;
    int _decode(const std::set<int> &wanted, const std::map<int, bufferlist> &chunks,
                std::map<int, bufferlist> *decoded) override;
    int decode_chunks(const std::set<int> &wanted, const std::map<int, bufferlist> &chunks,
                      std::map<int, bufferlist> *decoded) override;

    int _minimum_to_decode(const shard_id_set &wanted, const shard_id_set &available,
                           shard_id_set *minimum) override;
    int encode_chunks(const shard_id_map<bufferptr> &in, shard_id_map<bufferptr> &out) override;
    int _decode(const shard_id_set &wanted, const shard_id_map<bufferlist> &chunks,
                shard_id_map<bufferlist> *decoded) override;
    int decode_chunks(const shard_id_set &wanted, shard_id_map<bufferptr> &in,
                      shard_id_map<bufferptr> &out) override;
    void encode_delta(const bufferptr &old_data, const bufferptr &new_data,
                      bufferptr *delta) override;
    void apply_delta(const shard_id_map<bufferptr> &in, shard_id_map<bufferptr> &out) override;

  private:
    template <class Set, class Map>
    int decode_lists(const Set &wanted, const Map &chunks, Map *decoded);

    std::shared_ptr<Coder> coder_;
    Locality locality_;
    bool has_deltas_ = false;
};

} // namespace hierec_ceph
