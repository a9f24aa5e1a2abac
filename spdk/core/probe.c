#include "probe.h"

#include <string.h>

#include "state.h"

/* A group that says no is asked again after a rest that doubles, or when its members change. */
#define FIRST_REST HB_SECOND
#define LONGEST_REST (64 * HB_SECOND)

struct hb_command hb_probe_address(struct hb_array *array, uint8_t opcode, uint32_t group,
                                   hb_set readable, hb_set wanted) {
    uint32_t first = array->layout.groups[group].first;
    return (struct hb_command){.opcode = opcode,
                               .array = hb_command_array(array->record.superblock.uuid),
                               .generation = (uint32_t)atomic_load(&array->record.sealed),
                               .readable = (uint32_t)(readable >> first),
                               .wanted = (uint32_t)(wanted >> first)};
}

static hb_set members_of(struct hb_array *array, uint32_t group) {
    return atomic_load(&array->members.live) & array->layout.groups[group].members;
}

/* The host works for a group that has no target in the same way, so the limits hold for all. */
static bool fits_commands(const struct hb_layout *layout) {
    for (uint32_t group = 0; group < layout->group_count; group++)
        if (layout->groups[group].count > HB_COMMAND_MEMBERS) return false;
    return layout->stream_count <= HB_COMMAND_STREAMS;
}

static bool is_due(struct hb_array *array, uint32_t group) {
    const struct hb_probes *probes = &array->probes;
    hb_set members = members_of(array, group);
    HB_EACH(place, members) {
        if (!array->members.devices[place]->command_data) return false;
    }
    return members && !(atomic_load(&probes->ready) & hb_one(group)) &&
           hb_host_now() >= probes->due[group] && fits_commands(&array->layout);
}

/* Until then a target may not know one of them. */
static bool members_are_on_record(struct hb_array *array) {
    return !array->record.writing && !array->recovery.is_running &&
           !(atomic_load(&array->members.live) & ~array->record.known);
}

static void answered(struct hb_member_io *op, bool ok) {
    struct hb_array *array = op->io.channel->array;
    struct hb_probes *probes = &array->probes;
    uint64_t *rest = &probes->rest[probes->group];
    if (ok && memcmp(probes->iov.iov_base, HB_PROBE_ANSWER, sizeof HB_PROBE_ANSWER) == 0) {
        atomic_fetch_or(&probes->ready, hb_one(probes->group));
        *rest = 0;
    } else {
        *rest = !*rest ? FIRST_REST : *rest < LONGEST_REST ? 2 * *rest : *rest;
        probes->due[probes->group] = hb_host_now() + *rest;
    }
    probes->is_running = false;
    hb_array_kick(array);
}

static void start(struct hb_array *array, uint32_t group) {
    struct hb_probes *probes = &array->probes;
    hb_set members = members_of(array, group);
    if (!members) return;
    struct hb_command command = hb_probe_address(array, HB_OP_PROBE, group, members, 0);
    hb_command_encode(&command, &probes->capsule);
    probes->iov.iov_len = sizeof HB_PROBE_ANSWER;
    memset(probes->iov.iov_base, 0, probes->iov.iov_len);
    probes->is_running = true;
    probes->group = group;
    probes->op = (struct hb_member_io){.io = {.channel = array->home,
                                              .kind = HB_IO_COMMAND,
                                              .capsule = &probes->capsule,
                                              .iov = &probes->iov,
                                              .iov_count = 1,
                                              .len = probes->iov.iov_len},
                                       .place = hb_lowest(members),
                                       .done = answered};
    hb_member_io_submit(&probes->op);
}

bool hb_probe_is_awaited(struct hb_array *array) {
    return array->probes.is_on && (array->probes.is_running || !members_are_on_record(array));
}

bool hb_probe_advance(struct hb_array *array) {
    struct hb_probes *probes = &array->probes;
    if (!probes->is_on || probes->is_running || array->stopping || !members_are_on_record(array))
        return !probes->is_running;
    if (probes->generation != atomic_load(&array->record.sealed)) {
        probes->generation = atomic_load(&array->record.sealed);
        memset(probes->due, 0, sizeof probes->due);
    }
    for (uint32_t group = 0; group < array->layout.group_count && !probes->is_running; group++)
        if (is_due(array, group)) start(array, group);
    return !probes->is_running;
}
