// C++17 owners for the objects of hierec.h, which documents every call.
// Nothing here throws or allocates, so it builds with -fno-exceptions and -fno-rtti.
#ifndef HIEREC_HPP
#define HIEREC_HPP

#include "hierec.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <iterator>
#include <memory>
#include <type_traits>
#include <utility>

namespace hierec {

/// HIEREC_OK or one of the HIEREC_ERR_ values.
class [[nodiscard]] Status {
public:
    constexpr Status(int32_t code) noexcept : code_(code) {}
    constexpr bool ok() const noexcept { return code_ == HIEREC_OK; }
    constexpr int32_t code() const noexcept { return code_; }
    const char *message() const noexcept { return hierec_strerror(code_); }

private:
    int32_t code_;
};

/// A value, or the status that says why there is none. Taking the value of a failure prints its message and aborts.
template <class T> class [[nodiscard]] Result : public Status {
public:
    Result(Status status, T value) noexcept : Status(status), value_(std::move(value)) {}
    const T &value() const & noexcept { return require(), value_; }
    T &value() & noexcept { return require(), value_; }
    T value() && noexcept { return require(), std::move(value_); }

private:
    void require() const noexcept
    {
        if (!ok()) {
            std::fprintf(stderr, "hierec: value() of a failed result: %s\n", message());
            std::abort();
        }
    }
    T value_;
};

/// Borrows an array, std::array, std::vector or std::span, or a pointer and a count.
template <class T> class Span {
public:
    constexpr Span() noexcept = default;
    constexpr Span(T *data, size_t size) noexcept : data_(data), size_(size) {}
    template <class C, class Item = std::remove_pointer_t<decltype(std::data(std::declval<C &>()))>,
              class = std::enable_if_t<std::is_convertible_v<Item (*)[], T (*)[]>>>
    constexpr Span(C &&items) noexcept : data_(std::data(items)), size_(std::size(items))
    {
    }
    constexpr T *data() const noexcept { return data_; }
    constexpr size_t size() const noexcept { return size_; }
    constexpr T *begin() const noexcept { return data_; }
    constexpr T *end() const noexcept { return data_ + size_; }

private:
    T *data_ = nullptr;
    size_t size_ = 0;
};

using Shards = Span<uint8_t *const>;
using ConstShards = Span<const uint8_t *const>;
/// One HIEREC_SHARD_ value for each shard, or empty where the C call takes NULL.
using States = Span<const uint8_t>;
using Stripes = Span<hierec_stripe>;

/// It starts as zeros: `Signature signature{};`
using Signature = std::array<uint8_t, HIEREC_SIGNATURE_LEN>;
static_assert(sizeof(Signature) == HIEREC_SIGNATURE_LEN, "signatures must lie end to end in an array");

inline Status sign(Signature &signature, Span<const uint8_t> bytes) noexcept
{
    return hierec_sign(signature.data(), bytes.data(), bytes.size());
}

namespace detail {

/// Owns one C object, and moves but does not copy. An empty owner makes calls fail with HIEREC_ERR_NULL.
template <class Self, class Raw, void (*Free)(Raw *)> class Owner {
public:
    Owner() noexcept = default;
    /// Takes over an object made through the C interface.
    explicit Owner(Raw *raw) noexcept : raw_(raw) {}
    /// The object, for the C interface. It stays owned.
    Raw *get() const noexcept { return raw_.get(); }
    /// The object, which the caller must now free.
    [[nodiscard]] Raw *release() noexcept { return raw_.release(); }

protected:
    template <class Create, class... Args> static Result<Self> make(Create create, Args... args) noexcept
    {
        Raw *raw = nullptr;
        const Status status = create(args..., &raw);
        return { status, Self(raw) };
    }

private:
    struct Deleter {
        void operator()(Raw *raw) const noexcept { Free(raw); }
    };
    std::unique_ptr<Raw, Deleter> raw_;
};

/// Whether an optional list is empty or has one entry for each shard. The C calls cannot see its length.
template <class T> constexpr bool covers(Span<T> list, size_t shard_count) noexcept
{
    return list.size() == 0 || list.size() == shard_count;
}

template <class T> constexpr T *or_null(Span<T> list) noexcept
{
    return list.size() == 0 ? nullptr : list.data();
}

} // namespace detail

class Code : public detail::Owner<Code, hierec_code, hierec_code_free> {
public:
    using Owner::Owner;

    /// Use HIEREC_FORMAT_2 for all new stripes.
    static Result<Code> with_format(Span<const hierec_group> groups, uint32_t format) noexcept
    {
        return make(hierec_code_new_format, groups.data(), groups.size(), format);
    }
    /// Format 1, for stripes that are stored in it: see hierec_code_new.
    static Result<Code> create(Span<const hierec_group> groups) noexcept
    {
        return make(hierec_code_new, groups.data(), groups.size());
    }
    static Result<Code> from_points(Span<const hierec_group> groups, Span<const hierec_points> points) noexcept
    {
        if (points.size() != groups.size())
            return { HIEREC_ERR_LENGTH, Code() };
        return make(hierec_code_from_points, groups.data(), points.data(), groups.size());
    }
    static Result<Code> isal(uint32_t data, uint32_t parity) noexcept { return make(hierec_code_new_isal, data, parity); }
    static Result<Code> compatible(const char *name, uint32_t data, uint32_t parity) noexcept
    {
        return make(hierec_code_new_compatible, name, data, parity);
    }
    static Result<Code> from_matrix(Span<const uint8_t> coefficients, uint32_t data, uint32_t parity) noexcept
    {
        if (coefficients.size() != uint64_t{ data } * parity)
            return { HIEREC_ERR_MATRIX_SIZE, Code() };
        return make(hierec_code_from_matrix, coefficients.data(), data, parity);
    }
    static Result<Code> from_descriptor(Span<const uint8_t> bytes) noexcept
    {
        return make(hierec_code_from_descriptor, bytes.data(), bytes.size());
    }
    Result<Code> add_group(hierec_group group) const noexcept { return make(hierec_code_add_group, get(), &group); }
    Result<Code> split_group(size_t group, hierec_group first) const noexcept
    {
        return make(hierec_code_split_group, get(), group, &first);
    }
    Result<Code> select_parity(Span<const uint32_t> parity) const noexcept
    {
        return make(hierec_code_select_parity, get(), parity.data(), parity.size());
    }

    uint32_t format() const noexcept { return hierec_code_format(get()); }
    size_t shard_count() const noexcept { return hierec_code_shard_count(get()); }
    size_t group_count() const noexcept { return hierec_code_group_count(get()); }
    size_t stream_count() const noexcept { return hierec_code_stream_count(get()); }
    const char *kernel_name() const noexcept { return hierec_code_kernel_name(get()); }
    const char *profile_name() const noexcept { return hierec_code_profile_name(get()); }
    Result<hierec_group_info> group_info(size_t group) const noexcept { return info(hierec_code_group_info, group); }
    Result<hierec_shard_info> shard_info(size_t shard) const noexcept { return info(hierec_code_shard_info, shard); }
    /// Borrowed from the code.
    Result<hierec_points> points(size_t group) const noexcept
    {
        hierec_points points{};
        const Status status = hierec_code_points(get(), group, &points);
        return { status, points };
    }
    /// The descriptor's length. An empty buffer asks for that alone.
    Result<size_t> to_descriptor(Span<uint8_t> buffer = {}) const noexcept
    {
        size_t len = 0;
        const Status status = hierec_code_to_descriptor(get(), detail::or_null(buffer), buffer.size(), &len);
        return { status, len };
    }

    Status encode(Shards shards, size_t len) const noexcept
    {
        return hierec_encode(get(), shards.data(), shards.size(), len);
    }
    Status update(size_t shard, const uint8_t *old_data, const uint8_t *new_data, Shards shards, size_t len) const noexcept
    {
        return hierec_update(get(), shard, old_data, new_data, shards.data(), shards.size(), len);
    }
    Status update_range(size_t shard, size_t offset, size_t count, const uint8_t *old_data, const uint8_t *new_data,
                        Shards shards, size_t len) const noexcept
    {
        return hierec_update_range(get(), shard, offset, count, old_data, new_data, shards.data(), shards.size(), len);
    }
    Status reconstruct(Shards shards, size_t len, States states) const noexcept
    {
        if (!detail::covers(states, shards.size()))
            return HIEREC_ERR_SHARD_COUNT;
        return hierec_reconstruct(get(), shards.data(), shards.size(), len, detail::or_null(states));
    }
    Status verify(ConstShards shards, size_t len, States states = {}) const noexcept
    {
        if (!detail::covers(states, shards.size()))
            return HIEREC_ERR_SHARD_COUNT;
        return hierec_verify(get(), shards.data(), shards.size(), len, detail::or_null(states));
    }
    Status correct(Shards shards, size_t len, States states = {}, const hierec_correct_options *options = nullptr,
                   hierec_report *report = nullptr) const noexcept
    {
        if (!detail::covers(states, shards.size()))
            return HIEREC_ERR_SHARD_COUNT;
        return hierec_correct(get(), shards.data(), shards.size(), len, detail::or_null(states), options, report);
    }
    Status correct_local(size_t group, Shards shards, size_t len, States states = {},
                         const hierec_correct_options *options = nullptr, hierec_report *report = nullptr) const noexcept
    {
        return correct_part(hierec_correct_local, group, shards, len, states, options, report);
    }
    Status correct_group(size_t group, Shards shards, size_t len, States states = {},
                         const hierec_correct_options *options = nullptr, hierec_report *report = nullptr) const noexcept
    {
        return correct_part(hierec_correct_group, group, shards, len, states, options, report);
    }
    /// A HIEREC_VERDICT_ value. `suspects` has an entry for each shard.
    Result<uint32_t> locate(Span<const Signature> signatures, Span<uint8_t> suspects, States states = {},
                            const hierec_correct_options *options = nullptr) const noexcept
    {
        uint32_t verdict = HIEREC_VERDICT_CANNOT_TELL;
        if (!detail::covers(states, signatures.size()) || suspects.size() != signatures.size())
            return { HIEREC_ERR_SHARD_COUNT, verdict };
        const Status status = hierec_locate(get(), reinterpret_cast<const uint8_t *>(signatures.data()), signatures.size(),
                                            detail::or_null(states), options, &verdict, suspects.data());
        return { status, verdict };
    }

    Status encode_batch(Stripes stripes, const hierec_batch_options *batch = nullptr) const noexcept
    {
        return hierec_encode_batch(get(), stripes.data(), stripes.size(), batch);
    }
    Status verify_batch(Stripes stripes, const hierec_batch_options *batch = nullptr) const noexcept
    {
        return hierec_verify_batch(get(), stripes.data(), stripes.size(), batch);
    }
    Status correct_batch(Stripes stripes, const hierec_correct_options *options = nullptr,
                         const hierec_batch_options *batch = nullptr) const noexcept
    {
        return hierec_correct_batch(get(), stripes.data(), stripes.size(), options, batch);
    }

private:
    template <class Info> Result<Info> info(int32_t (*query)(const hierec_code *, size_t, Info *), size_t index) const noexcept
    {
        Info answer{};
        answer.size = sizeof answer;
        const Status status = query(get(), index, &answer);
        return { status, answer };
    }
    Status correct_part(decltype(hierec_correct_local) *call, size_t group, Shards shards, size_t len, States states,
                        const hierec_correct_options *options, hierec_report *report) const noexcept
    {
        if (!detail::covers(states, shards.size()))
            return HIEREC_ERR_SHARD_COUNT;
        return call(get(), group, shards.data(), shards.size(), len, detail::or_null(states), options, report);
    }
};

class Plan : public detail::Owner<Plan, hierec_plan, hierec_plan_free> {
public:
    using Owner::Owner;

    static Result<Plan> create(const Code &code, States states, Span<const uint32_t> costs = {}) noexcept
    {
        if (!detail::covers(costs, states.size()))
            return { HIEREC_ERR_SHARD_COUNT, Plan() };
        return make(hierec_plan_new, code.get(), states.data(), detail::or_null(costs), states.size());
    }
    static Result<Plan> for_group(const Code &code, size_t group, States states, Span<const uint32_t> costs = {}) noexcept
    {
        if (!detail::covers(costs, states.size()))
            return { HIEREC_ERR_SHARD_COUNT, Plan() };
        return make(hierec_plan_new_group, code.get(), group, states.data(), detail::or_null(costs), states.size());
    }
    static Result<Plan> for_add(const Code &grown) noexcept { return make(hierec_plan_new_add, grown.get()); }
    static Result<Plan> for_split(const Code &code, size_t group, hierec_group first) noexcept
    {
        return make(hierec_plan_new_split, code.get(), group, &first);
    }

    /// The shards to fetch, and those that a run writes, borrowed from the plan. An empty owner has none.
    Span<const uint32_t> reads() const noexcept { return shard_list(hierec_plan_reads); }
    Span<const uint32_t> writes() const noexcept { return shard_list(hierec_plan_writes); }
    /// Borrowed from the plan.
    Result<Span<const uint8_t>> weights() const noexcept { return list(hierec_plan_weights); }

    Status add_share(size_t shard, const uint8_t *bytes, Shards shards, size_t len) const noexcept
    {
        return hierec_plan_add_share(get(), shard, bytes, shards.data(), shards.size(), len);
    }
    Status run(Shards shards, size_t len) const noexcept { return hierec_plan_run(get(), shards.data(), shards.size(), len); }
    Status run_batch(Stripes stripes, const hierec_batch_options *batch = nullptr) const noexcept
    {
        return hierec_plan_run_batch(get(), stripes.data(), stripes.size(), batch);
    }

private:
    template <class T> Result<Span<const T>> list(int32_t (*query)(const hierec_plan *, const T **, size_t *)) const noexcept
    {
        const T *first = nullptr;
        size_t count = 0;
        const Status status = query(get(), &first, &count);
        return { status, Span<const T>(first, count) };
    }
    Span<const uint32_t> shard_list(decltype(hierec_plan_reads) *query) const noexcept
    {
        const auto found = list(query);
        return found.ok() ? found.value() : Span<const uint32_t>();
    }
};

/// Put get() in hierec_correct_options::workspace.
class Workspace : public detail::Owner<Workspace, hierec_workspace, hierec_workspace_free> {
public:
    using Owner::Owner;
    static Result<Workspace> create(const Code &code, uint32_t sector_size = 0) noexcept
    {
        return make(hierec_workspace_new, code.get(), sector_size);
    }
};

/// Put get() in hierec_batch_options::pool.
class Pool : public detail::Owner<Pool, hierec_pool, hierec_pool_free> {
public:
    using Owner::Owner;
    static Result<Pool> create(size_t threads) noexcept { return make(hierec_pool_new, threads); }
};

class Matrix : public detail::Owner<Matrix, hierec_matrix, hierec_matrix_free> {
public:
    using Owner::Owner;

    static Result<Matrix> create(Span<const uint8_t> coefficients, size_t inputs, size_t outputs) noexcept
    {
        if (coefficients.size() != inputs * outputs)
            return { HIEREC_ERR_MATRIX_SIZE, Matrix() };
        return make(hierec_matrix_new, coefficients.data(), inputs, outputs);
    }
    Status multiply(ConstShards inputs, Shards outputs, size_t len) const noexcept
    {
        return hierec_matrix_multiply(get(), inputs.data(), inputs.size(), outputs.data(), outputs.size(), len);
    }
    Status multiply_add(ConstShards inputs, Shards outputs, size_t len) const noexcept
    {
        return hierec_matrix_multiply_add(get(), inputs.data(), inputs.size(), outputs.data(), outputs.size(), len);
    }
};

} // namespace hierec

#endif
