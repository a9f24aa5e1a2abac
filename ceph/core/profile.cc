#include "profile.h"

#include <algorithm>
#include <regex>

namespace hierec_ceph {
namespace {

// Far more than any layout needs. std::regex recurses on long input.
constexpr size_t longest_text = 1024;

BadProfile malformed(std::string_view text) {
    return BadProfile(
        "groups=" + std::string(text) +
        " is malformed: give data,parity,coupling for each group, as in 2x6,2,1 or 6,2,1+10,4,2");
}

// At most four digits reach this.
unsigned number(const std::ssub_match &digits) {
    return static_cast<unsigned>(std::stoul(digits.str()));
}

bool brackets_match(std::string_view text) {
    std::string open;
    for (char c : text) {
        if (c == '(' || c == '[') open += c == '(' ? ')' : ']';
        if (c != ')' && c != ']') continue;
        if (open.empty() || open.back() != c) return false;
        open.pop_back();
    }
    return open.empty();
}

void record_count(Profile &profile, const std::string &key, unsigned count) {
    auto &value = profile[key];
    if (!value.empty() && value != std::to_string(count))
        throw BadProfile(key + "=" + value + " does not fit the groups, which have " + key + "=" +
                         std::to_string(count) + ": leave it out");
    value = std::to_string(count);
}

// A shell cuts an unquoted list at its spaces, and Ceph takes each further piece for a key.
void check_keys(const Profile &profile) {
    for (const auto &[key, value] : profile) {
        if (value.empty() && (key.find_first_of("0123456789()[]+") != key.npos || key == "x" ||
                              key == "X" || key == "×"))
            throw BadProfile("'" + key +
                             "' is not an option: put groups in quotes if it has spaces");
        if (key == "mapping") throw BadProfile("mapping cannot be set: use chunk-order");
    }
}

// A CRUSH rule can only fill a run of chunks from one bucket, so locality decides the order.
Order record_order(Profile &profile) {
    auto has = [&](const char *key) { return !value_of(profile, key).empty(); };
    bool has_locality = has("crush-locality") || has("crush-group-buckets");
    std::string needed = has_locality && !has("crush-parity-buckets") ? "by-group" : "data-first";
    auto &order = profile["chunk-order"];
    if (order.empty()) order = needed;
    if (order != "data-first" && order != "by-group")
        throw BadProfile("chunk-order=" + order + " is unknown: there are data-first and by-group");
    if (has_locality && order != needed)
        throw BadProfile("these CRUSH options need chunk-order=" + needed);
    return order == "by-group" ? Order::by_group : Order::data_first;
}

} // namespace

unsigned total(const Groups &groups, uint32_t hierec_group::*field) {
    unsigned sum = 0;
    for (const auto &group : groups) sum += group.*field;
    return sum;
}

std::string value_of(const Profile &profile, const std::string &key) {
    return profile.contains(key) ? profile.at(key) : "";
}

bool wants_deltas(const Profile &profile) {
    std::string value = value_of(profile, "parity-deltas");
    if (!value.empty() && value != "true" && value != "false")
        throw BadProfile("parity-deltas=" + value + " must be true or false");
    return value == "true";
}

Groups parse_groups(std::string_view view) {
    static const std::regex one_group(R"([\s(\[]*(\d{1,4})\s*\+\s*(\d{1,4})[\s)\]]*)");
    static const std::regex next_groups(
        R"([\s(\[]*(?:(\d{1,4})\s*(?:x|X|\*|×)[\s(\[]*)?(\d{1,4})\s*,\s*(\d{1,4})\s*,\s*(\d{1,4})(?!\d)[\s)\]]*(?:[+,;](?!\s*$))?)");
    if (view.size() > longest_text) throw BadProfile("groups is too long");
    if (!brackets_match(view)) throw malformed(view);
    const std::string text(view);
    std::smatch match;
    Groups groups;
    if (std::regex_match(text, match, one_group))
        groups.push_back({number(match[1]), number(match[2]), 0});
    for (auto at = groups.empty() ? text.begin() : text.end(); at != text.end();
         at = match[0].second) {
        if (!std::regex_search(at, text.end(), match, next_groups,
                               std::regex_constants::match_continuous))
            throw malformed(view);
        unsigned count = match[1].matched ? number(match[1]) : 1;
        if (count == 0) throw malformed(view);
        groups.insert(groups.end(), std::min(count, max_chunks + 1),
                      {number(match[2]), number(match[3]), number(match[4])});
    }
    if (groups.empty()) throw malformed(view);
    if (total(groups, &hierec_group::data) + total(groups, &hierec_group::parity) > max_chunks)
        throw BadProfile("groups=" + text + " has more than " + std::to_string(max_chunks) +
                         " chunks, which is Ceph's limit");
    return groups;
}

std::string spell_groups(const Groups &groups) {
    std::string text;
    for (auto run = groups.begin(); run != groups.end();) {
        auto end = std::find_if(run, groups.end(), [&](const hierec_group &other) {
            return other.data != run->data || other.parity != run->parity ||
                   other.coupling != run->coupling;
        });
        if (!text.empty()) text += '+';
        if (end - run > 1) text += std::to_string(end - run) + 'x';
        text += std::to_string(run->data) + ',' + std::to_string(run->parity) + ',' +
                std::to_string(run->coupling);
        run = end;
    }
    return text;
}

Shape read_profile(Profile &profile) {
    check_keys(profile);
    if (profile["groups"].empty())
        throw BadProfile("groups is missing: give one such as groups=2x6,2,1");
    Groups groups = parse_groups(profile["groups"]);
    if (total(groups, &hierec_group::data) < 2)
        throw BadProfile("groups has too few data chunks: Ceph needs 2");

    auto &format = profile["format"];
    if (format.empty()) format = "2";
    if (format != "1" && format != "2")
        throw BadProfile("format=" + format + " is unknown: there are 1 and 2");
    record_count(profile, "k", total(groups, &hierec_group::data));
    record_count(profile, "m", total(groups, &hierec_group::parity));
    profile["groups"] = spell_groups(groups);
    return {groups, static_cast<unsigned>(format == "1" ? HIEREC_FORMAT_1 : HIEREC_FORMAT_2),
            record_order(profile)};
}

} // namespace hierec_ceph
