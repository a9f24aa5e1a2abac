#include "stripe/probe.h"

#include <string.h>

#include "stripe/stripes.h"

/* A group that refuses is probed again when its members change, or after a delay that doubles. */
#define FIRST_REST HB_SECOND
#define LONGEST_REST (64 * HB_SECOND)

struct hb_command hb_probe_address(struct hb_stripes *stripes, uint8_t opcode, uint32_t group,
                                   hb_set readable, hb_set wanted) {
    uint32_t first = hb_stripes_layout(stripes)->groups[group].first;
    return (struct hb_command){.opcode = opcode,
                               .array = hb_command_array(stripes->metadata->superblock.uuid),
                               .generation =
                                   (uint32_t)atomic_load(&stripes->metadata->common_generation),
                               .readable = (uint32_t)(readable >> first),
                               .wanted = (uint32_t)(wanted >> first)};
}

static hb_set members_of(struct hb_stripes *stripes, uint32_t group) {
    return atomic_load(&stripes->members->online) &
           hb_stripes_layout(stripes)->groups[group].members;
}

bool hb_probe_fits_commands(const struct hb_layout *layout) {
    for (uint32_t group = 0; group < layout->group_count; group++)
        if (layout->groups[group].count > HB_COMMAND_MEMBERS) return false;
    return layout->stream_count <= HB_COMMAND_STREAMS;
}

static bool is_due(struct hb_stripes *stripes, uint32_t group) {
    const struct hb_probes *probes = &stripes->probes;
    hb_set members = members_of(stripes, group);
    HB_EACH(slot, members) {
        if (!stripes->members->devices[slot]->command_data) return false;
    }
    return members && !(atomic_load(&probes->ready) & hb_one(group)) &&
           hb_host_now() >= probes->due[group];
}

/* A target can serve a member only once that member has a superblock. */
static bool members_are_recorded(struct hb_stripes *stripes) {
    return !stripes->metadata->writing && !hb_stripes_are_recovering(stripes) &&
           !(atomic_load(&stripes->members->online) & ~stripes->metadata->known);
}

static void answered(struct hb_member_io *op, bool ok) {
    struct hb_stripes *stripes = op->io.channel->stripes;
    struct hb_probes *probes = &stripes->probes;
    uint64_t *rest = &probes->rest[probes->group];
    if (ok && memcmp(probes->iov.iov_base, HB_PROBE_ANSWER, sizeof HB_PROBE_ANSWER) == 0) {
        atomic_fetch_or(&probes->ready, hb_one(probes->group));
        *rest = 0;
    } else {
        *rest = !*rest ? FIRST_REST : *rest < LONGEST_REST ? 2 * *rest : *rest;
        probes->due[probes->group] = hb_host_now() + *rest;
    }
    probes->is_running = false;
    hb_members_notify(stripes->members);
}

static void start(struct hb_stripes *stripes, uint32_t group) {
    struct hb_probes *probes = &stripes->probes;
    hb_set members = members_of(stripes, group);
    if (!members) return;
    struct hb_command command = hb_probe_address(stripes, HB_OP_PROBE, group, members, 0);
    hb_command_encode(&command, &probes->capsule);
    probes->iov.iov_len = sizeof HB_PROBE_ANSWER;
    memset(probes->iov.iov_base, 0, probes->iov.iov_len);
    probes->is_running = true;
    probes->group = group;
    probes->op = (struct hb_member_io){.io = {.channel = stripes->members->home,
                                              .kind = HB_IO_COMMAND,
                                              .capsule = &probes->capsule,
                                              .iov = &probes->iov,
                                              .iov_count = 1,
                                              .len = probes->iov.iov_len},
                                       .members = stripes->members,
                                       .slot = hb_lowest(members),
                                       .member_changes = atomic_load(&stripes->members->changes),
                                       .done = answered};
    hb_member_io_submit(&probes->op);
}

bool hb_probe_is_awaited(struct hb_stripes *stripes) {
    return stripes->probes.is_on && (stripes->probes.is_running || !members_are_recorded(stripes));
}

bool hb_probe_advance(struct hb_stripes *stripes) {
    struct hb_probes *probes = &stripes->probes;
    if (!probes->is_on || probes->is_running || stripes->members->stopping ||
        !members_are_recorded(stripes))
        return !probes->is_running;
    if (!hb_probe_fits_commands(hb_stripes_layout(stripes))) {
        atomic_store(&probes->ready, 0);
        return true;
    }
    if (probes->generation != atomic_load(&stripes->metadata->common_generation)) {
        probes->generation = atomic_load(&stripes->metadata->common_generation);
        memset(probes->due, 0, sizeof probes->due);
    }
    for (uint32_t group = 0; group < hb_stripes_layout(stripes)->group_count && !probes->is_running;
         group++)
        if (is_due(stripes, group)) start(stripes, group);
    return !probes->is_running;
}
