#include "rule.h"

#include "crush/CrushWrapper.h"
#include "include/rados.h"

namespace hierec_ceph {
namespace {

int type_id(const CrushWrapper &crush, const std::string &name) {
    int id = crush.get_type_id(name);
    if (id < 0) throw BadProfile("the CRUSH map has no type " + name);
    return id;
}

// The bucket, or its shadow that holds only devices of the class.
int bucket_id(CrushWrapper &crush, const std::string &name, const std::string &device_class) {
    if (!crush.name_exists(name) || crush.get_item_id(name) >= 0)
        throw BadProfile("the CRUSH map has no bucket " + name);
    int id = crush.get_item_id(name);
    if (device_class.empty()) return id;
    auto shadows = crush.class_bucket.find(id);
    if (!crush.class_exists(device_class) || shadows == crush.class_bucket.end() ||
        !shadows->second.contains(crush.get_class_id(device_class)))
        throw BadProfile(name + " has no devices of class " + device_class);
    return shadows->second.at(crush.get_class_id(device_class));
}

// CRUSH does not keep two runs apart, so buckets that overlap would put two chunks on one OSD.
void check_apart(CrushWrapper &crush, const std::vector<Run> &runs) {
    std::map<int, std::string> holders;
    for (const auto &run : runs) {
        std::set<int> osds;
        crush.get_leaves(run.bucket, &osds);
        for (int osd : osds)
            if (auto [holder, is_new] = holders.emplace(osd, run.bucket); !is_new)
                throw BadProfile(holder->second + " and " + run.bucket + " both hold osd." +
                                 std::to_string(osd));
    }
}

std::vector<crush_rule_step> steps_for(CrushWrapper &crush, const ceph::ErasureCode &options,
                                       const Groups &groups, const Locality &locality) {
    // A group may need every host of its rack, which takes many tries.
    std::vector<crush_rule_step> steps{{CRUSH_RULE_SET_CHOOSELEAF_TRIES, 5, 0},
                                       {CRUSH_RULE_SET_CHOOSE_TRIES, 200, 0}};
    int domain = type_id(crush, options.rule_failure_domain);
    auto take = [&](const std::string &name) {
        steps.push_back({CRUSH_RULE_TAKE, bucket_id(crush, name, options.rule_device_class), 0});
    };
    auto spread = [&](unsigned chunks) {
        steps.push_back({domain ? CRUSH_RULE_CHOOSELEAF_INDEP : CRUSH_RULE_CHOOSE_INDEP,
                         static_cast<int>(chunks), domain});
        steps.push_back({CRUSH_RULE_EMIT, 0, 0});
    };
    for (const auto &run : locality.runs) {
        take(run.bucket);
        spread(run.chunks);
    }
    if (!locality.runs.empty()) return steps;

    int type = type_id(crush, locality.type);
    if (type <= domain)
        throw BadProfile("crush-locality=" + locality.type +
                         " must be above crush-failure-domain=" + options.rule_failure_domain);
    take(options.rule_root);
    steps.push_back({CRUSH_RULE_CHOOSE_INDEP, static_cast<int>(groups.size()), type});
    spread(width(groups.front()));
    return steps;
}

} // namespace

int add_local_rule(const std::string &name, CrushWrapper &crush, const ceph::ErasureCode &options,
                   const Groups &groups, const Locality &locality) {
    auto steps = steps_for(crush, options, groups, locality);
    check_apart(crush, locality.runs);
    int rule = crush.add_rule(-1, static_cast<int>(steps.size()), CEPH_PG_TYPE_ERASURE);
    if (rule < 0) throw BadProfile("the CRUSH map has no room for another rule");
    for (unsigned index = 0; index < steps.size(); index++)
        crush.set_rule_step(rule, index, static_cast<int>(steps[index].op), steps[index].arg1,
                            steps[index].arg2);
    crush.set_rule_name(rule, name);
    return rule;
}

} // namespace hierec_ceph
