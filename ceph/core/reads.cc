// Ceph's callers were written for Reed-Solomon, where a decode reads the first k chunks that are
// available. None of those is spare, so every read error forces a retry, and a retry only adds
// chunks. A basis that is chosen in a fixed order has both properties in any linear code.
#include "reads.h"

namespace hierec_ceph {
namespace {

// With one chunk wanted, Ceph reads the same range of every chunk, so spare ones do no harm. But a
// retry that leaves the group may find only zeros in the other groups' data, and so it takes their
// parity too. If they have none left, the read does not start in the group.
std::optional<Chunks> local_repair_reads(Coder &coder, Chunks wanted, Chunks available) {
    if (!coder.gives(wanted, available)) return std::nullopt;
    Chunks near = available & coder.groups_of(wanted);
    if (includes(near | coder.data(), available)) return coder.basis(available, {coder.data()});
    return coder.gives(wanted, near) ? coder.basis(near, {coder.data()}) : available;
}

} // namespace

// One chunk of each round also supplies the object's attributes, and Ceph asks for them again only
// if the other chunks do not suffice. So every chunk that is read must be needed, even beside those
// of earlier rounds. The order may depend on `wanted`, which is the same in every round.
std::optional<Chunks> old_path_reads(Coder &coder, Chunks wanted, Chunks available) {
    if (includes(available & coder.data(), wanted)) return wanted;
    if (!coder.gives(wanted, available)) return std::nullopt;
    Preference order{wanted & coder.data(), wanted, coder.groups_of(wanted)};
    return coder.reads(wanted, coder.basis(available, order));
}

// Every retry must read something new, and of a small object only chunk 0 and the parity are
// stored. Only those hold its attributes, too. So parity is kept in reserve until it is needed.
std::optional<Chunks> optimised_path_reads(Coder &coder, Chunks wanted, Chunks available,
                                           bool has_deltas) {
    const Chunks data = coder.data();
    const bool is_data = includes(data, wanted), is_single = count(wanted) == 1;
    const bool is_present = includes(available, wanted);
    if (is_present && (is_data || is_single)) return wanted;

    // Chunk 0 is the primary's, and is rebuilt together with the attributes. A local repair would
    // use up the chunks that can supply them.
    if (is_data && is_single && wanted != one(0))
        return local_repair_reads(coder, wanted, available);

    // A list of k chunks may have been cut short, and then the rest must follow from what is read.
    const bool can_copy = is_present && count(wanted) < coder.data_count();
    // A write by parity delta exists to read all parity instead of the other data.
    if (can_copy && has_deltas && includes(wanted | data, coder.all())) return wanted;
    if (coder.gives(data, available)) return coder.basis(available, {data});
    // Of a basis that holds all wanted chunks, Ceph reads only those, and they must then suffice.
    return can_copy ? std::optional(wanted) : std::nullopt;
}

} // namespace hierec_ceph
