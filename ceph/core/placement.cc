#include "placement.h"

#include <algorithm>
#include <set>
#include <sstream>

namespace hierec_ceph {
namespace {

std::vector<std::string> read_buckets(const Profile &profile, const std::string &key,
                                      size_t count) {
    std::string list = value_of(profile, key);
    if (list.empty()) return {};
    std::replace(list.begin(), list.end(), ',', ' ');
    std::istringstream words(list);
    std::vector<std::string> names;
    for (std::string name; words >> name;) names.push_back(name);
    if (names.size() != count)
        throw BadProfile(key + " must name " + std::to_string(count) +
                         " buckets, one for each group");
    return names;
}

std::vector<Run> read_runs(const Profile &profile, const Groups &groups) {
    auto first = read_buckets(profile, "crush-group-buckets", groups.size());
    auto second = read_buckets(profile, "crush-parity-buckets", groups.size());
    if (first.empty() && !second.empty())
        throw BadProfile("crush-parity-buckets needs crush-group-buckets");
    std::vector<Run> runs;
    for (size_t i = 0; i < first.size(); i++)
        runs.push_back({first[i], second.empty() ? width(groups[i]) : groups[i].data});
    for (size_t i = 0; i < second.size(); i++) runs.push_back({second[i], groups[i].parity});
    std::set<std::string> seen;
    for (const auto &run : runs)
        if (!seen.insert(run.bucket).second)
            throw BadProfile("the bucket " + run.bucket + " is named twice");
    return runs;
}

// A CRUSH step takes equally many from each bucket, and only the end of its result can be cut off.
bool fits_one_step(const Groups &groups) {
    auto is_as_wide = [&](const hierec_group &group) {
        return width(group) == width(groups.front());
    };
    return std::all_of(groups.begin(), groups.end() - 1, is_as_wide) &&
           width(groups.back()) <= width(groups.front());
}

// CRUSH gives each failure domain a run of `each` consecutive chunks, and stops after `placed`.
bool survives_any_domain(Coder &coder, unsigned each, unsigned placed) {
    for (unsigned first = 0; first < placed; first += each) {
        Chunks lost = one(std::min(first + each, placed)) - one(first);
        if (!coder.gives(coder.data(), (one(placed) - 1) & ~lost)) return false;
    }
    return true;
}

} // namespace

Locality read_locality(const Profile &profile, const Groups &groups) {
    Locality locality{value_of(profile, "crush-locality"), read_runs(profile, groups)};
    if (locality.type.empty() && locality.runs.empty()) return locality;

    if (!locality.type.empty() && !locality.runs.empty())
        throw BadProfile("give crush-locality or crush-group-buckets, not both");
    for (const std::string key : {"crush-osds-per-failure-domain", "crush-num-failure-domains"})
        if (auto value = value_of(profile, key); !value.empty() && value != "0")
            throw BadProfile(key + " cannot be used with locality");
    if (!locality.type.empty() && !fits_one_step(groups))
        throw BadProfile("crush-locality needs groups with equally many chunks, save a smaller "
                         "last one: name their buckets with crush-group-buckets instead");
    return locality;
}

void check_domains(Coder &coder, const Domains &domains) {
    const unsigned chunks = coder.chunk_count();
    auto at_most_all = [&](int number) { return std::min(static_cast<unsigned>(number), chunks); };
    auto domains_for = [&](unsigned each) {
        return "crush-num-failure-domains=" + std::to_string((chunks + each - 1) / each);
    };
    const unsigned each = at_most_all(std::max(domains.osds_each, 1));
    if (!survives_any_domain(coder, each, chunks)) {
        unsigned safe = chunks - coder.data_count();
        while (!survives_any_domain(coder, safe, chunks)) safe--;
        throw BadProfile("with crush-osds-per-failure-domain=" + std::to_string(domains.osds_each) +
                         ", the loss of one " + domains.type +
                         " can lose data: the largest safe number for these groups is " +
                         std::to_string(safe) + ", with " + domains_for(safe));
    }
    const unsigned placed = domains.count < 1 ? chunks : each * at_most_all(domains.count);
    if (placed < chunks && !survives_any_domain(coder, each, placed))
        throw BadProfile("crush-num-failure-domains=" + std::to_string(domains.count) +
                         " places only " + std::to_string(placed) + " of " +
                         std::to_string(chunks) + " chunks, so the loss of one " + domains.type +
                         " can lose data: give " + domains_for(each));
}

} // namespace hierec_ceph
