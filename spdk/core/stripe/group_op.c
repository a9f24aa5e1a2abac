#include "stripe/group_op.h"

#include "base/bytes.h"
#include "stripe/stripes.h"

bool hb_group_op_is_remote(struct hb_stripes *stripes, uint32_t group) {
    return atomic_load(&stripes->probes.ready) & hb_one(group);
}

uint32_t hb_group_op_longest(struct hb_stripes *stripes, uint32_t bands) {
    uint32_t most = HB_COMMAND_DATA, block = hb_stripes_layout(stripes)->block_size;
    HB_EACH(slot, atomic_load(&stripes->members->online)) {
        uint32_t own = stripes->members->devices[slot]->command_data;
        if (own && own < most) most = own;
    }
    return most / (bands ? bands : 1) / block * block;
}

static void end(struct hb_stripe_head *sh, enum hb_outcome outcome) {
    sh->group_op.outcome = outcome;
    sh->group_op.then(sh);
}

static void count(struct hb_stripe_head *sh, hb_set corrected, hb_set repaired, bool is_remote) {
    bool is_local = sh->group_op.opcode != HB_OP_REPAIR;
    HB_EACH(slot, corrected & ~sh->repaired) {
        struct hb_member_stats *stats = &sh->members->stats.members[slot];
        hb_increment(is_local ? &stats->local_corrections : &stats->global_corrections);
        if (is_remote) hb_increment(&stats->target_corrections);
    }
    sh->repaired |= corrected;
    HB_EACH(slot, repaired) {
        struct hb_member_stats *stats = &sh->members->stats.members[slot];
        hb_increment(is_local ? &stats->local_repairs : &stats->global_repairs);
        hb_increment(&stats->target_repairs);
    }
}

static void send(struct hb_stripe_head *sh);

static void answered(struct hb_member_io *op, bool ok) {
    struct hb_group_op *group_op =
        (struct hb_group_op *)((char *)op - offsetof(struct hb_group_op, op));
    struct hb_stripe_head *sh = group_op->sh;
    struct hb_stripes *stripes = sh->stripes;
    const struct hb_task *task = &group_op->task;
    struct hb_group_stats *stats = &stripes->members->stats.groups[task->group];
    hb_increment(ok ? &stats->commands : &stats->failed_commands);
    if (ok) {
        bool is_beyond = group_op->capsule.result & HB_RESULT_BEYOND;
        bool is_last = group_op->start + group_op->len == sh->len && !is_beyond;
        hb_set corrected = (hb_set)group_op->capsule.result
                               << sh->layout->groups[task->group].first &
                           task->readable;
        count(sh, corrected, is_last ? task->wanted & ~task->readable : 0, true);
        end(sh, is_beyond ? HB_OUTCOME_BEYOND : HB_OUTCOME_DONE);
    } else if (group_op->generation !=
                   (uint32_t)atomic_load(&stripes->metadata->common_generation) ||
               op->member_changes != atomic_load(&stripes->members->changes)) {
        send(sh); /* the superblocks or the members changed under it */
    } else {
        atomic_fetch_and(&stripes->probes.ready, ~hb_one(task->group));
        hb_members_notify(stripes->members);
        end(sh, HB_OUTCOME_FAILED);
    }
}

static uint64_t offset_of(const struct hb_stripe_head *sh) {
    return hb_layout_offset(sh->layout, sh->request->stripe) + sh->column + sh->group_op.start;
}

/* A target takes the code from the superblocks of the generation that a command names. Call after
 * that has been chosen. */
static bool target_has_the_same_code(const struct hb_stripe_head *sh, uint64_t generation) {
    return sh->layout == hb_stripes_layout(sh->stripes) &&
           generation >= atomic_load(&sh->stripes->metadata->layout_generation);
}

static void send(struct hb_stripe_head *sh) {
    struct hb_group_op *group_op = &sh->group_op;
    const struct hb_task *task = &group_op->task;
    uint32_t block = sh->layout->block_size;
    hb_set named = task->readable | (group_op->opcode == HB_OP_READ ? 0 : task->wanted);
    uint32_t member_changes = atomic_load(&sh->members->changes);
    uint64_t generation = atomic_load(&sh->stripes->metadata->common_generation);
    /* A member that was dropped may be another disk by the time that the command is sent again. */
    if (!named || named & ~atomic_load(&sh->members->online) ||
        task->readable & ~hb_members_readable(sh->members, sh->request->stripe) ||
        !target_has_the_same_code(sh, generation)) {
        end(sh, HB_OUTCOME_FAILED);
        return;
    }
    struct hb_command command =
        hb_probe_address(sh->stripes, group_op->opcode, task->group, task->readable, task->wanted);
    command.generation = (uint32_t)generation;
    command.verify = task->verify;
    command.streams = task->given | task->asked;
    command.block = offset_of(sh) / block;
    command.block_count = group_op->len / block;
    hb_command_encode(&command, &group_op->capsule);
    group_op->generation = command.generation;

    struct hb_io io = {.channel = sh->request->channel,
                       .kind = HB_IO_COMMAND,
                       .capsule = &group_op->capsule,
                       .iov = group_op->iov,
                       .len = hb_command_data_len(&command, block)};
    HB_EACH(slot, group_op->opcode == HB_OP_READ ? task->wanted : 0) {
        group_op->iov[io.iov_count++] =
            (struct iovec){sh->shards[slot] + group_op->start, group_op->len};
    }
    if (!io.iov_count) group_op->iov[io.iov_count++] = (struct iovec){group_op->streams, io.len};
    group_op->op = (struct hb_member_io){.io = io,
                                         .members = sh->members,
                                         .slot = hb_lowest(named),
                                         .member_changes = member_changes,
                                         .done = answered};
    hb_member_io_submit(&group_op->op);
}

static void transfer(struct hb_stripe_head *sh, hb_set members, enum hb_io_kind kind,
                     hb_step *then) {
    sh->fanout.buffers = sh->shards;
    hb_fanout_run(&sh->fanout, members, kind, offset_of(sh), sh->group_op.len, then, sh);
}

static void written_here(void *sh) { end(sh, HB_OUTCOME_DONE); }

static void read_here(void *arg) {
    struct hb_stripe_head *sh = arg;
    struct hb_group_op *group_op = &sh->group_op;
    uint8_t *streams[HB_COMMAND_STREAMS], *next = group_op->streams;
    hb_set corrected;
    HB_EACH(stream, group_op->task.asked) {
        streams[stream] = next;
        next += group_op->len;
    }
    if (sh->fanout.failed || !hb_task_run(sh->request->channel, &group_op->task, sh->shards,
                                          streams, group_op->len, &corrected)) {
        end(sh, HB_OUTCOME_FAILED);
        return;
    }
    /* Each CRC overwrites only bytes of the first stream, which is done with by then. */
    HB_EACH(stream, group_op->opcode == HB_OP_SCRUB ? group_op->task.asked : 0) {
        hb_put(group_op->streams + 4 * stream, 4,
               hb_host_crc32c(0, streams[stream], group_op->len));
    }
    count(sh, corrected, 0, false);
    transfer(sh, corrected, HB_IO_WRITE, written_here);
}

void hb_group_op_run(struct hb_stripe_head *sh, hb_step *then) {
    struct hb_group_op *group_op = &sh->group_op;
    hb_set members;
    uint32_t streams;
    group_op->sh = sh;
    group_op->then = then;
    if (hb_group_op_is_remote(sh->stripes, group_op->task.group)) {
        send(sh);
    } else if (!group_op->task.given && !group_op->task.wanted &&
               hb_task_plan(sh->request->channel, &group_op->task, &members, &streams)) {
        /* Its target may have been ready a moment ago, and have read into these shards. */
        if (sh->request->kind == HB_READ)
            sh->offloaded &= ~sh->layout->groups[group_op->task.group].members;
        transfer(sh, members, HB_IO_READ, read_here);
    } else {
        end(sh, HB_OUTCOME_FAILED);
    }
}
