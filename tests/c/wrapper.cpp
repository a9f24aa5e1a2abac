// Every member of hierec.hpp reaches the right C call, and the owners free exactly once.
#include <hierec.hpp>

#include <array>
#include <cassert>
#include <cstring>
#include <vector>

using namespace hierec;

static_assert(!std::is_copy_constructible_v<Code> && std::is_nothrow_move_constructible_v<Code>);
static_assert(!std::is_constructible_v<Shards, std::vector<const uint8_t *> &>);

constexpr size_t len = 100;
constexpr std::array<hierec_group, 2> groups{ { { 4, 4, 2 }, { 4, 4, 2 } } };

struct Stripe {
    uint8_t bytes[16][len];
    std::vector<uint8_t *> shards;

    explicit Stripe(const Code &code)
    {
        for (size_t i = 0; i < 16; i++)
            shards.push_back(static_cast<uint8_t *>(std::memset(bytes[i], int(i + 1), len)));
        assert(code.encode(shards, len).ok());
    }
    bool is_whole(const Code &code) const { return code.verify(shards, len).ok(); }
};

static void ownership()
{
    Code first = Code::create(groups).value();
    Code second = std::move(first);
    assert(!first.get() && second.shard_count() == 16);
    assert(first.encode({}, 0).code() == HIEREC_ERR_NULL && Plan().reads().size() == 0);
    first = Code(second.release());
    first = Code::isal(10, 4).value();
    assert(first.shard_count() == 14 && first.group_count() == 1 && *first.kernel_name() && *first.profile_name());

    assert(first.format() == HIEREC_FORMAT_1 && Code::with_format(groups, HIEREC_FORMAT_2).value().format() == 2);

    const auto refused = Code::create({});
    assert(refused.code() == HIEREC_ERR_NO_GROUPS && refused.message() == hierec_strerror(HIEREC_ERR_NO_GROUPS));
}

static void shapes(const Code &code)
{
    assert(code.stream_count() == 4 && code.group_info(1).value().first_shard == 8);
    assert(code.shard_info(12).value().role == HIEREC_ROLE_PARITY && code.shard_info(16).code() == HIEREC_ERR_INDEX);

    std::vector<uint8_t> descriptor(code.to_descriptor().value());
    assert(code.to_descriptor(descriptor).ok());
    assert(Stripe(code).is_whole(Code::from_descriptor(descriptor).value()));

    const hierec_points points[] = { code.points(0).value(), code.points(1).value() };
    assert(Stripe(code).is_whole(Code::from_points(groups, points).value()));
    assert(Code::from_points(groups, { points, 1 }).code() == HIEREC_ERR_LENGTH);

    const uint32_t last[] = { 15 };
    Stripe stripe(code);
    stripe.bytes[15][0] ^= 1;
    assert(code.select_parity(last).value().encode(stripe.shards, len).ok() && stripe.is_whole(code));

    const Code grown = code.add_group({ 2, 2, 1 }).value();
    assert(grown.shard_count() == 20 && Plan::for_add(grown).ok());
    assert(code.split_group(1, { 2, 2, 1 }).value().group_count() == 3 && Plan::for_split(code, 1, { 2, 2, 1 }).ok());
}

static void repairs(const Code &code)
{
    Stripe stripe(code);
    const auto after_damage = [&](auto repair) {
        stripe.bytes[0][0] ^= 1;
        assert(!stripe.is_whole(code) && repair().ok() && stripe.is_whole(code));
    };
    const std::array<uint8_t, 16> states{ HIEREC_SHARD_REBUILD };
    const Shards group{ stripe.shards.data(), 8 };
    const Plan plan = Plan::create(code, states).value();
    assert(plan.reads().size() == 6);
    after_damage([&] { return code.reconstruct(stripe.shards, len, states); });
    after_damage([&] { return plan.run(stripe.shards, len); });
    after_damage([&] { return Plan::for_group(code, 0, { states.data(), 8 }).value().run(group, len); });
    after_damage([&] { return code.correct(stripe.shards, len); });
    after_damage([&] { return code.correct_local(0, group, len); });
    assert(code.correct_group(2, group, len).code() == HIEREC_ERR_INDEX);

    uint8_t before[len];
    std::memcpy(before, stripe.bytes[0], len);
    after_damage([&] { return code.update(0, before, stripe.bytes[0], stripe.shards, len); });
    before[0] ^= 1;
    after_damage([&] { return code.update_range(0, 0, 1, before, stripe.bytes[0], stripe.shards, len); });

    const Pool pool = Pool::create(2).value();
    const Workspace workspace = Workspace::create(code).value();
    const hierec_batch_options batch{ sizeof batch, pool.get(), HIEREC_STORES_AUTO };
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    options.workspace = workspace.get();
    hierec_stripe stripes[] = { { stripe.shards.data(), nullptr, 16, len, nullptr, nullptr, 0 } };
    after_damage([&] { return code.encode_batch(stripes, &batch); });
    after_damage([&] { return plan.run_batch(stripes); });
    after_damage([&] { return code.correct_batch(stripes, &options); });
    assert(code.verify_batch(stripes).ok());

    // The C calls would read past these short lists.
    const States few{ states.data(), 3 };
    const uint32_t few_costs[3] = {};
    for (const Status status : { code.reconstruct(stripe.shards, len, few), code.verify(stripe.shards, len, few),
                                 code.correct(stripe.shards, len, few), code.correct_local(0, group, len, few),
                                 Status(Plan::create(code, states, few_costs)) })
        assert(status.code() == HIEREC_ERR_SHARD_COUNT);
}

static void signatures_and_shares(const Code &code)
{
    Stripe stripe(code);
    stripe.bytes[9][50] ^= 1;
    std::vector<Signature> signatures(16);
    for (size_t i = 0; i < 16; i++)
        assert(sign(signatures[i], stripe.bytes[i]).ok());
    std::array<uint8_t, 16> suspects{ 1 }, states{};
    states[9] = HIEREC_SHARD_REBUILD;
    assert(code.locate(signatures, suspects).value() == HIEREC_VERDICT_SUSPECTS && suspects == states);
    assert(code.locate(signatures, suspects, states).value() == HIEREC_VERDICT_CLEAN);
    assert(code.locate(signatures, { suspects.data(), 3 }).code() == HIEREC_ERR_SHARD_COUNT);

    const Plan plan = Plan::create(code, states).value();
    assert(plan.writes().size() == 1 && *plan.writes().data() == 9 && plan.weights().value().size() == plan.reads().size());
    std::memset(stripe.bytes[9], 0, len);
    for (const uint32_t shard : plan.reads())
        assert(plan.add_share(shard, stripe.bytes[shard], stripe.shards, len).ok());
    assert(stripe.is_whole(code) && Plan().weights().code() == HIEREC_ERR_NULL);
}

static void foreign_codes()
{
    const uint8_t ones[15] = { 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1 };
    assert(Stripe(Code::compatible("raid6", 15, 1).value()).is_whole(Code::from_matrix(ones, 15, 1).value()));
    assert(Code::from_matrix(ones, 14, 2).code() == HIEREC_ERR_MATRIX_SIZE);
}

static void matrices()
{
    const uint8_t weights[] = { 1, 2 }, x = 1, y = 3, *inputs[] = { &x, &y };
    uint8_t sum = 9, *outputs[] = { &sum };
    const Matrix matrix = Matrix::create(weights, 2, 1).value();
    assert(matrix.multiply(inputs, outputs, 1).ok() && sum == 7);
    assert(matrix.multiply_add(inputs, outputs, 1).ok() && sum == 0);
    assert(Matrix::create(weights, 2, 2).code() == HIEREC_ERR_MATRIX_SIZE);
}

int main()
{
    const Code code = Code::create(groups).value();
    ownership();
    shapes(code);
    repairs(code);
    signatures_and_shares(code);
    foreign_codes();
    matrices();
}
