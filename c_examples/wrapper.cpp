// hierec.hpp without exceptions: encode, rebuild through a plan, scrub by signatures, and correct.
// Destructors free everything.
#include <hierec.hpp>

#include <algorithm>
#include <cstdio>
#include <numeric>
#include <vector>

static int fail(hierec::Status status)
{
    std::fprintf(stderr, "error: %s\n", status.message());
    return 1;
}

int main()
{
    constexpr size_t len = 4096;
    const hierec_group groups[] = { { 6, 2, 1 }, { 6, 2, 1 } };
    const auto created = hierec::Code::with_format(groups, HIEREC_FORMAT_2);
    if (!created.ok())
        return fail(created);
    const hierec::Code &code = created.value();

    std::vector<uint8_t> stripe(code.shard_count() * len);
    std::iota(stripe.begin(), stripe.end(), uint8_t{ 0 });
    std::vector<uint8_t *> shards;
    for (size_t i = 0; i < code.shard_count(); i++)
        shards.push_back(&stripe[i * len]);
    if (const auto status = code.encode(shards, len); !status.ok())
        return fail(status);
    const std::vector<uint8_t> original = stripe;

    std::vector<uint8_t> states(code.shard_count(), HIEREC_SHARD_PRESENT);
    states[3] = HIEREC_SHARD_REBUILD;
    std::fill_n(shards[3], len, uint8_t{ 0 });
    const auto plan = hierec::Plan::create(code, states);
    if (!plan.ok())
        return fail(plan);
    if (const auto status = plan.value().run(shards, len); !status.ok())
        return fail(status);
    std::printf("rebuilt shard 3 from %zu shards\n", plan.value().reads().size());

    shards[9][77] ^= 1;
    std::vector<hierec::Signature> signatures(shards.size());
    for (size_t i = 0; i < shards.size(); i++)
        if (const auto status = hierec::sign(signatures[i], { shards[i], len }); !status.ok())
            return fail(status);
    std::vector<uint8_t> suspects(shards.size());
    const auto verdict = code.locate(signatures, suspects);
    if (!verdict.ok())
        return fail(verdict);
    if (verdict.value() == HIEREC_VERDICT_SUSPECTS)
        std::printf("suspect: shard %td\n", std::find(suspects.begin(), suspects.end(), 1) - suspects.begin());

    hierec_report report = HIEREC_REPORT_INIT;
    if (const auto status = code.correct(shards, len, {}, nullptr, &report); !status.ok())
        return fail(status);
    std::printf("bytes corrected: %llu\n", static_cast<unsigned long long>(report.corrected_bytes));

    return stripe == original ? 0 : 1;
}
