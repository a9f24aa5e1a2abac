/* The JSON-RPC methods. docs/spdk.md is their reference. */
#include <spdk/rpc.h>
#include <spdk/string.h>
#include <spdk/util.h>

#include "deferred.h"
#include "growth.h"
#include "replacement.h"
#include "report.h"
#include "vbdev.h"
#include "waiting.h"
#include "wrap.h"

/* The parameters of all methods. */
struct call {
    struct params params;
    uint32_t member;
    hierec_group new_group;
    char *base_bdev, *group;
};

typedef const struct spdk_json_object_decoder decoders[];

#define REQUIRED(key, field, decode) {key, offsetof(struct call, field), decode, false}
#define OPTIONAL(key, field, decode) {key, offsetof(struct call, field), decode, true}
#define NAME REQUIRED("name", params.name, spdk_json_decode_string)
#define FORCE OPTIONAL("force", params.force, spdk_json_decode_bool)
#define VERIFY OPTIONAL("verify", params.verify, spdk_json_decode_bool)
#define BASES REQUIRED("base_bdevs", params.bases, decode_names)
#define BUFFERS OPTIONAL("stripe_buffers", params.stripe_buffers, spdk_json_decode_uint32)
#define JOURNAL OPTIONAL("journal", params.journal, decode_choice)
#define OFFLOAD OPTIONAL("offload", params.offload, spdk_json_decode_bool)
#define UNMAP OPTIONAL("trust_unmap", params.trust_unmap, spdk_json_decode_bool)
#define TIMES                                                                                      \
    OPTIONAL("lease_ms", params.lease_ms, spdk_json_decode_uint32),                                \
        OPTIONAL("io_timeout_sec", params.io_timeout_sec, spdk_json_decode_uint32)
#define MEMBER REQUIRED("member", member, spdk_json_decode_uint32)
#define RATE OPTIONAL("sweep_mib_per_sec", params.sweep_rate, spdk_json_decode_uint32)

static int decode_choice(const struct spdk_json_val *value, void *out) {
    bool is_on;
    if (spdk_json_decode_bool(value, &is_on)) return -1;
    *(enum hb_choice *)out = is_on ? HB_TURN_ON : HB_TURN_OFF;
    return 0;
}

static int decode_kibibytes(const struct spdk_json_val *value, void *out) {
    uint32_t count;
    if (spdk_json_decode_uint32(value, &count)) return -1;
    *(uint64_t *)out = (uint64_t)count << 10;
    return 0;
}

static int decode_group(const struct spdk_json_val *value, void *out) {
    static decoders fields = {
        {"data", offsetof(hierec_group, data), spdk_json_decode_uint32, false},
        {"parity", offsetof(hierec_group, parity), spdk_json_decode_uint32, false},
        {"coupling", offsetof(hierec_group, coupling), spdk_json_decode_uint32, false},
    };
    return spdk_json_decode_object(value, fields, SPDK_COUNTOF(fields), out);
}

static int decode_groups(const struct spdk_json_val *value, void *out) {
    struct params_groups *list = out;
    return spdk_json_decode_array(value, decode_group, list->groups, PARAMS_MAX_LIST, &list->count,
                                  sizeof *list->groups);
}

static int decode_names(const struct spdk_json_val *value, void *out) {
    struct params_names *list = out;
    return spdk_json_decode_array(value, spdk_json_decode_string, list->names, PARAMS_MAX_LIST,
                                  &list->count, sizeof *list->names);
}

static void answer(void *request, const struct hb_error *error) {
    if (error)
        spdk_jsonrpc_send_error_response(request, error->code, error->text);
    else
        spdk_jsonrpc_send_bool_response(request, true);
}

/* A method's work. It returns an error, or else answers the request now or later. */
typedef int handler(struct spdk_jsonrpc_request *request, struct call *call,
                    struct hb_error *error);

struct method {
    const struct spdk_json_object_decoder *fields;
    size_t field_count;
    handler *handle;
    deferred_step *again;
};

/* SPDK's decoder does not say which parameter it disliked, so try each on its own. */
static int explain(const struct method *method, const struct spdk_json_val *json, struct call *call,
                   struct hb_error *error) {
    const int code = SPDK_JSONRPC_ERROR_INVALID_PARAMS;
    for (size_t i = 0; i < method->field_count; i++) {
        const struct spdk_json_object_decoder *field = &method->fields[i];
        if (!json || spdk_json_decode_object_relaxed(json, field, 1, call))
            return hb_fail(error, code, "parameter %s is missing or malformed", field->name);
    }
    return hb_fail(error, code, "a parameter is unknown");
}

static bool must_defer(const struct call *call, uint64_t since) {
    return hb_host_now() < since + BASE_WRITER_PATIENCE &&
           (params_have_unclaimed_writer(&call->params) ||
            (call->base_bdev && base_has_unclaimed_writer(call->base_bdev)));
}

static void dispatch(const struct method *method, struct spdk_jsonrpc_request *request,
                     const struct spdk_json_val *json, uint64_t since) {
    struct call call = {.params = {.strip_size_kb = 64,
                                   .rotates = true,
                                   .stripe_buffers = HB_DEFAULT_STRIPE_BUFFERS,
                                   .journal_size = HB_DEFAULT_JOURNAL_SIZE,
                                   .lease_ms = PARAMS_DEFAULT_LEASE,
                                   .io_timeout_sec = PARAMS_DEFAULT_IO_TIMEOUT,
                                   .wait_timeout_sec = PARAMS_DEFAULT_WAIT_TIMEOUT}};
    struct hb_error error;
    bool decoded =
        json && spdk_json_decode_object(json, method->fields, method->field_count, &call) == 0;
    bool is_deferred =
        decoded && must_defer(&call, since) && deferred_add(method->again, request, json, since);
    if (!is_deferred &&
        (decoded ? method->handle(request, &call, &error) : explain(method, json, &call, &error)))
        answer(request, &error);
    params_clear(&call.params);
    free(call.base_bdev);
    free(call.group);
}

#define METHOD(name, ...)                                                                          \
    static void try_##name(struct spdk_jsonrpc_request *request, const struct spdk_json_val *json, \
                           uint64_t since) {                                                       \
        static decoders fields = {__VA_ARGS__};                                                    \
        dispatch(&(struct method){fields, SPDK_COUNTOF(fields), handle_##name, try_##name},        \
                 request, json, since);                                                            \
    }                                                                                              \
    static void rpc_##name(struct spdk_jsonrpc_request *request,                                   \
                           const struct spdk_json_val *json) {                                     \
        try_##name(request, json, hb_host_now());                                                  \
    }                                                                                              \
    SPDK_RPC_REGISTER("bdev_hierec_" #name, rpc_##name, SPDK_RPC_RUNTIME)

static int check_name(const char *name, struct hb_error *error) {
    if (!*name) return hb_fail(error, -EINVAL, "the name is empty");
    if (spdk_bdev_get_by_name(name) || vbdev_by_name(name) || waiting_has(name))
        return hb_fail(error, -EEXIST, "the name %s is in use", name);
    return 0;
}

static struct vbdev *find_array(const char *name, struct hb_error *error) {
    struct vbdev *vbdev = vbdev_by_name(name);
    if (vbdev && vbdev->phase == VBDEV_ONLINE) return vbdev;
    if (vbdev || waiting_has(name))
        hb_fail(error, -EBUSY, "array %s is waiting, starting or stopping", name);
    else
        hb_fail(error, -ENODEV, "there is no array named %s", name);
    return NULL;
}

static int handle_create(struct spdk_jsonrpc_request *request, struct call *call,
                         struct hb_error *error) {
    if (check_name(call->params.name, error)) return error->code;
    call->params.create = true;
    vbdev_start(&call->params, NULL, answer, request);
    return 0;
}
METHOD(create, NAME, REQUIRED("groups", params.groups, decode_groups), BASES,
       OPTIONAL("strip_size_kb", params.strip_size_kb, spdk_json_decode_uint32), VERIFY, BUFFERS,
       FORCE, JOURNAL, OFFLOAD, OPTIONAL("journal_size_kb", params.journal_size, decode_kibibytes),
       RATE, TIMES, UNMAP, OPTIONAL("rotate_parity", params.rotates, spdk_json_decode_bool))

static int handle_assemble(struct spdk_jsonrpc_request *request, struct call *call,
                           struct hb_error *error) {
    if (check_name(call->params.name, error)) return error->code;
    if (!call->params.wait || waiting_is_ready(&call->params)) {
        vbdev_start(&call->params, NULL, answer, request);
        return 0;
    }
    return waiting_add(&call->params, answer, request, error);
}
METHOD(assemble, NAME, BASES, VERIFY, BUFFERS, FORCE, JOURNAL, OFFLOAD, RATE, TIMES, UNMAP,
       OPTIONAL("upgrade", params.upgrade, spdk_json_decode_bool),
       OPTIONAL("accept_stale", params.accept_stale, spdk_json_decode_bool),
       OPTIONAL("block", params.blocks, spdk_json_decode_bool),
       OPTIONAL("block_after", params.block_after, spdk_json_decode_string),
       OPTIONAL("wait", params.wait, spdk_json_decode_bool),
       OPTIONAL("wait_timeout_sec", params.wait_timeout_sec, spdk_json_decode_uint32),
       OPTIONAL("stand_in", params.placeholder, spdk_json_decode_bool))

static void cancelled(void *request) { answer(request, NULL); }

static void deleted(void *request, int code) {
    struct hb_error error;
    hb_fail(&error, code, "cannot delete the bdev: %s", spdk_strerror(-code));
    answer(request, code ? &error : NULL);
}

static int handle_delete(struct spdk_jsonrpc_request *request, struct call *call,
                         struct hb_error *error) {
    if (waiting_remove(call->params.name, cancelled, request)) return 0;
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev) return error->code;
    int code = spdk_bdev_unregister_by_name(vbdev->bdev.name, vbdev->bdev.module, deleted, request);
    if (code) deleted(request, code);
    return 0;
}
METHOD(delete, NAME)

static int handle_get_stats(struct spdk_jsonrpc_request *request, struct call *call,
                            struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev) return error->code;
    struct spdk_json_write_ctx *w = spdk_jsonrpc_begin_result(request);
    report_stats(w, vbdev);
    spdk_jsonrpc_end_result(request, w);
    return 0;
}
METHOD(get_stats, NAME)

static int handle_set_verify(struct spdk_jsonrpc_request *request, struct call *call,
                             struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev) return error->code;
    atomic_store(&vbdev->array.stripes.verify, call->params.verify);
    answer(request, NULL);
    return 0;
}
METHOD(set_verify, NAME, REQUIRED("verify", params.verify, spdk_json_decode_bool))

static int handle_set_sweep_rate(struct spdk_jsonrpc_request *request, struct call *call,
                                 struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev) return error->code;
    vbdev->array.stripes.sweep_rate = call->params.sweep_rate;
    answer(request, NULL);
    return 0;
}
METHOD(set_sweep_rate, NAME,
       REQUIRED("sweep_mib_per_sec", params.sweep_rate, spdk_json_decode_uint32))

static int handle_start_scrub(struct spdk_jsonrpc_request *request, struct call *call,
                              struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev || hb_scrub_start(&vbdev->array.scrub, error)) return error->code;
    answer(request, NULL);
    return 0;
}
METHOD(start_scrub, NAME)

static int handle_stop_scrub(struct spdk_jsonrpc_request *request, struct call *call,
                             struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev || hb_scrub_stop(&vbdev->array.scrub, error)) return error->code;
    answer(request, NULL);
    return 0;
}
METHOD(stop_scrub, NAME)

static int handle_replace_member(struct spdk_jsonrpc_request *request, struct call *call,
                                 struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev) return error->code;
    replacement_start(vbdev, call->member, call->base_bdev,
                      call->params.force ? HB_EVEN_IF_USED : HB_IF_UNUSED, answer, request);
    return 0;
}
METHOD(replace_member, NAME, MEMBER, REQUIRED("base_bdev", base_bdev, spdk_json_decode_string),
       FORCE)

static int handle_add_group(struct spdk_jsonrpc_request *request, struct call *call,
                            struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev) return error->code;
    growth_start(vbdev, &call->new_group, &call->params.bases, call->params.force, answer, request);
    return 0;
}
METHOD(add_group, NAME, REQUIRED("group", new_group, decode_group), BASES, FORCE)

static int handle_fail_member(struct spdk_jsonrpc_request *request, struct call *call,
                              struct hb_error *error) {
    struct vbdev *vbdev = find_array(call->params.name, error);
    if (!vbdev || hb_array_fail_member(&vbdev->array, call->member, error)) return error->code;
    vbdev->removed &= ~hb_one(call->member);
    answer(request, NULL);
    return 0;
}
METHOD(fail_member, NAME, MEMBER)

static int handle_wrap(struct spdk_jsonrpc_request *request, struct call *call,
                       struct hb_error *error) {
    if (check_name(call->params.name, error) ||
        wrap_create(call->params.name, call->base_bdev, call->group, error))
        return error->code;
    answer(request, NULL);
    return 0;
}
METHOD(wrap, NAME, REQUIRED("base_bdev", base_bdev, spdk_json_decode_string),
       REQUIRED("group", group, spdk_json_decode_string))

static int handle_unwrap(struct spdk_jsonrpc_request *request, struct call *call,
                         struct hb_error *error) {
    struct wrapper *wrapper = wrap_find(call->params.name);
    if (!wrapper)
        return hb_fail(error, -ENODEV, "there is no wrapped member named %s", call->params.name);
    int code =
        spdk_bdev_unregister_by_name(wrapper->bdev.name, wrapper->bdev.module, deleted, request);
    if (code) deleted(request, code);
    return 0;
}
METHOD(unwrap, NAME)
