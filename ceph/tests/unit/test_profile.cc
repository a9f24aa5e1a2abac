#include <climits>
#include <random>

#include "check.h"
#include "placement.h"

using namespace hierec_ceph;

// What a monitor would say. It is empty for a profile that is taken.
static std::string refusal(Profile profile) {
    try {
        read_locality(profile, Coder(read_profile(profile)).groups());
    } catch (const BadProfile &error) {
        return error.what();
    }
    return "";
}

static bool is_refused(const Profile &profile, const char *words) {
    return refusal(profile).find(words) != std::string::npos;
}

TEST(groups_are_taken_as_people_type_them) {
    for (const char *text : {"2x6,2,1", "2X6,2,1", "2×(6,2,1)", " 2 × (6, 2, 1) ", "2*[6,2,1]",
                             "(2x(6,2,1))", "6,2,1+6,2,1", "(6,2,1)(6,2,1)", "(6,2,1), (6,2,1)",
                             "6,2,1 6,2,1", "6,2,1;1x6,2,1", "[(6,2,1) + (6,2,1)]"})
        CHECK(spell_groups(parse_groups(text)) == "2x6,2,1");
    CHECK(spell_groups(parse_groups("2×(4,2,1) + (10,4,2) + (4,2,1)")) == "2x4,2,1+10,4,2+4,2,1");
    CHECK(spell_groups(parse_groups("10+4")) == "10,4,0");
}

TEST(a_profile_records_all_that_its_chunks_depend_on) {
    Profile profile{{"groups", "2×(6,2,1)"}};
    read_profile(profile);
    const Profile recorded{{"groups", "2x6,2,1"},
                           {"format", "2"},
                           {"chunk-order", "data-first"},
                           {"k", "12"},
                           {"m", "4"}};
    CHECK(profile == recorded);
    read_profile(profile);
    CHECK(profile == recorded);
    CHECK(shape_of(recorded).format == HIEREC_FORMAT_2);
    CHECK(shape_of({{"groups", "3x6,2,1"}, {"format", "1"}}).format == HIEREC_FORMAT_1);
}

TEST(bad_groups_are_refused_with_their_cause) {
    for (const char *text : {"6", "6,2", "6,2,1,1", "2x", "x6,2,1", "0x6,2,1", "2x6,2,1+", "(6,2,1",
                             "(6,2,1]", "-6,2,1", "6,2,1.5", "6,2,99999999999999999999",
                             "6,2,16,2,1", "2x2x6,2,1", "2x6+2", "six", " "})
        CHECK(is_refused({{"groups", text}}, "malformed"));
    CHECK(is_refused({}, "groups is missing"));
    CHECK(is_refused({{"groups", "6,2,2"}}, "coupling"));
    CHECK(is_refused({{"groups", "6,2,1+0,2,1"}}, "not a layout"));
    CHECK(is_refused({{"groups", "1+2"}}, "too few"));
    CHECK(is_refused({{"groups", "16x6,2,1"}}, "127 chunks"));
    CHECK(is_refused({{"groups", "9999x9999,9999,1"}}, "127 chunks"));
    CHECK(is_refused({{"groups", std::string(100000, '(')}}, "too long"));
    CHECK(refusal({{"groups", "120+7"}}).empty());
}

TEST(bad_options_are_refused_with_their_cause) {
    for (const auto &[options, words] : std::vector<std::pair<Profile, const char *>>{
             {{{"k", "6"}}, "k=12"},
             {{{"m", "2"}}, "m=4"},
             {{{"format", "3"}}, "format=3"},
             {{{"(6,2,1)", ""}}, "quotes"},
             {{{"mapping", "DD_"}}, "chunk-order"},
             {{{"chunk-order", "any"}}, "chunk-order=any"},
             {{{"crush-locality", "rack"}, {"chunk-order", "data-first"}},
              "need chunk-order=by-group"},
             {{{"crush-locality", "rack"}, {"crush-group-buckets", "a,b"}}, "not both"},
             {{{"crush-locality", "rack"}, {"crush-osds-per-failure-domain", "2"}},
              "with locality"},
             {{{"crush-group-buckets", "a"}}, "2 buckets"},
             {{{"crush-group-buckets", "a,b"}, {"crush-parity-buckets", "c,a"}},
              "a is named twice"},
             {{{"crush-parity-buckets", "a,b"}}, "needs crush-group-buckets"},
             {{{"crush-locality", "rack"}, {"groups", "4,2,1+6,2,1"}},
              "crush-group-buckets instead"}}) {
        Profile profile = options;
        profile.emplace("groups", "2x6,2,1");
        CHECK(is_refused(profile, words));
    }
}

TEST(parity_deltas_must_be_asked_for) {
    CHECK(!wants_deltas({}) && !wants_deltas({{"parity-deltas", "false"}}));
    CHECK(wants_deltas({{"parity-deltas", "true"}}));
}

TEST(any_text_is_refused_or_keeps_its_meaning) {
    const std::vector<std::string> pieces{"6,2,1", "3,3,2", "2x", "×", "\xc3", "(", ")",  "[",
                                          "]",     "+",     ",",  " ", "0",    "7", "300"};
    std::mt19937 dice(1);
    unsigned taken = 0;
    for (int round = 0; round < 3000; round++) {
        std::string text;
        for (auto left = 1 + dice() % 5; left; left--) text += pieces[dice() % pieces.size()];
        if (!refusal({{"groups", text}}).empty()) continue;
        std::string spelling = spell_groups(parse_groups(text));
        CHECK(spell_groups(parse_groups(spelling)) == spelling);
        taken++;
    }
    CHECK(taken > 100);
}

TEST(the_runs_of_a_rule_follow_the_chunk_order) {
    Profile profile{{"groups", "3,2,1+5,3,1"}, {"crush-group-buckets", "a, b"}};
    Shape shape = shape_of(profile);
    CHECK(shape.order == Order::by_group);
    CHECK(read_locality(profile, shape.groups).runs == std::vector<Run>{{"a", 5}, {"b", 8}});
    profile["crush-parity-buckets"] = "c,d";
    CHECK(shape_of(profile).order == Order::data_first);
    CHECK(read_locality(profile, shape.groups).runs ==
          std::vector<Run>{{"a", 3}, {"b", 5}, {"c", 2}, {"d", 3}});
    CHECK(shape_of({{"groups", "6,2,1+4,2,1"}, {"crush-locality", "rack"}}).order ==
          Order::by_group);
}

// What a monitor would say of a new rule. It is empty for one that is taken.
static std::string rule_refusal(const Profile &profile, int osds_each, int count) {
    Coder coder(shape_of(profile));
    try {
        check_domains(coder, {"host", osds_each, count});
    } catch (const BadProfile &error) {
        return error.what();
    }
    return "";
}

TEST(no_failure_domain_may_hold_a_fatal_set) {
    const Profile two{{"groups", "2x6,2,1"}};
    for (auto [each, count] : {std::pair{0, 0}, {-1, -1}, {1, 16}, {2, 8}, {3, 6}, {3, INT_MAX}})
        CHECK(rule_refusal(two, each, count).empty());
    for (int each : {4, 5, 16, 17, INT_MAX})
        CHECK(rule_refusal(two, each, 4).ends_with(" is 3, with crush-num-failure-domains=6"));

    const Profile plain{{"groups", "12+4"}};
    CHECK(rule_refusal(plain, 4, 4).empty());
    CHECK(rule_refusal(plain, 5, 4).ends_with(" is 4, with crush-num-failure-domains=4"));
    CHECK(rule_refusal({{"groups", "4+1"}}, 2, 3)
              .ends_with(" is 1, with crush-num-failure-domains=5"));
    CHECK(rule_refusal({{"groups", "120+7"}}, 8, 16)
              .ends_with(" is 7, with crush-num-failure-domains=19"));

    // These groups survive the loss of a whole one, which is more than any 7 losses.
    const Profile racks{{"groups", "3x4,3,2"}, {"chunk-order", "by-group"}};
    CHECK(rule_refusal(racks, 7, 3).empty());
}

TEST(chunks_that_a_rule_does_not_place_count_as_lost) {
    const Profile two{{"groups", "2x6,2,1"}};
    CHECK(rule_refusal(two, 3, 4).ends_with("give crush-num-failure-domains=6"));
    CHECK(rule_refusal(two, 0, 12).ends_with("give crush-num-failure-domains=16"));
    CHECK(rule_refusal(two, 1, 14).empty());
}
