/* Each group first tries alone. If the damage is beyond it, the host gathers the others' summaries,
 * adds them up and sends it the sum, with which it repairs its members. A read or a scrub then asks
 * it again.
 *
 * The summaries of a sound stripe add up to zero, and a CRC is linear. So a scrub adds up their
 * CRCs. */
#include "stripe/offload.h"

#include <string.h>

#include "base/bytes.h"
#include "stripe/stripes.h"

static const struct hb_group *group_at(const struct hb_stripe_head *sh, uint32_t index) {
    return &sh->layout->groups[index];
}

static uint32_t all_streams(const struct hb_stripe_head *sh) {
    return (uint32_t)hb_first(sh->layout->stream_count);
}

static struct hb_task task_of(const struct hb_stripe_head *sh, uint32_t index) {
    const struct hb_offload *offload = &sh->offload;
    hb_set members = group_at(sh, index)->members;
    hb_set readable = hb_members_readable(sh->members, sh->request->stripe) & members;
    hb_set wanted = index == offload->group ? offload->wanted & members : 0;
    if (offload->opcode == HB_OP_REBUILD) readable &= ~offload->wanted;
    return (struct hb_task){&sh->placement, index, offload->verify, readable, wanted, 0, 0};
}

/* Takes the next piece of the band. */
static void cut_piece(struct hb_stripe_head *sh, uint32_t longest) {
    struct hb_group_op *group_op = &sh->group_op;
    group_op->start += group_op->len;
    group_op->len = sh->len - group_op->start < longest ? sh->len - group_op->start : longest;
}

static void run_group_op(struct hb_stripe_head *sh, uint8_t opcode, struct hb_task task,
                         uint8_t *streams, hb_step *then) {
    sh->group_op.opcode = opcode;
    sh->group_op.task = task;
    sh->group_op.streams = streams;
    hb_group_op_run(sh, then);
}

static void begin_group(struct hb_stripe_head *sh);

static void end_group(struct hb_stripe_head *sh, bool ok) {
    struct hb_offload *offload = &sh->offload;
    if (ok) sh->offloaded |= offload->wanted & group_at(sh, offload->group)->members;
    offload->group =
        ok || offload->opcode != HB_OP_SCRUB ? offload->group + 1 : sh->layout->group_count;
    offload->was_helped = false;
    begin_group(sh);
}

static void repair_next_piece(struct hb_stripe_head *sh);

static void piece_repaired(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (sh->group_op.outcome == HB_OUTCOME_DONE)
        repair_next_piece(sh);
    else
        end_group(sh, false);
}

static struct hb_task repairing_task(const struct hb_stripe_head *sh, uint32_t streams) {
    struct hb_task task = task_of(sh, sh->offload.group);
    task.given = streams;
    if (sh->offload.opcode != HB_OP_REBUILD) task.wanted = 0;
    return task;
}

static void summary_came(void *arg);

static void ask_next_helper(struct hb_stripe_head *sh) {
    struct hb_offload *offload = &sh->offload;
    offload->helper += offload->helper == offload->group;
    if (offload->helper == sh->layout->group_count) {
        run_group_op(sh, HB_OP_REPAIR, repairing_task(sh, offload->streams), sh->stream_memory,
                     piece_repaired);
        return;
    }
    struct hb_task task = task_of(sh, offload->helper++);
    task.asked = offload->streams;
    /* A summary is trusted, so one that nothing has checked could pass its errors on. */
    if (task.verify && !hb_group_can_check(group_at(sh, task.group), task.readable))
        end_group(sh, false);
    else
        run_group_op(sh, HB_OP_SUMMARY, task, sh->stream_memory + HB_COMMAND_DATA, summary_came);
}

static void summary_came(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (sh->group_op.outcome != HB_OUTCOME_DONE) {
        end_group(sh, false);
        return;
    }
    uint64_t *restrict sum = (uint64_t *)sh->stream_memory;
    const uint64_t *restrict summary = (uint64_t *)sh->group_op.streams;
    for (size_t i = 0, end = hb_count(sh->offload.streams) * (size_t)sh->group_op.len / 8; i < end;
         i++)
        sum[i] ^= summary[i];
    ask_next_helper(sh);
}

static void repair_next_piece(struct hb_stripe_head *sh) {
    struct hb_offload *offload = &sh->offload;
    cut_piece(sh, hb_group_op_longest(sh->stripes, hb_count(offload->streams)));
    if (sh->group_op.len) {
        memset(sh->stream_memory, 0, hb_count(offload->streams) * (size_t)sh->group_op.len);
        offload->helper = 0;
        ask_next_helper(sh);
    } else if (offload->opcode == HB_OP_REBUILD) {
        end_group(sh, sh->group_op.start == sh->len);
    } else {
        begin_group(sh);
    }
}

static void get_help(struct hb_stripe_head *sh) {
    struct hb_offload *offload = &sh->offload;
    struct hb_task task = repairing_task(sh, all_streams(sh));
    hb_set members;
    bool can_help =
        !offload->was_helped && sh->layout->group_count > 1 && (task.verify || task.wanted) &&
        hb_task_plan(sh->request->channel, &task, &members, &offload->streams) && offload->streams;
    if (!can_help) {
        end_group(sh, false);
        return;
    }
    offload->was_helped = true;
    sh->group_op.start = sh->group_op.len = 0;
    repair_next_piece(sh);
}

static void try_next_piece(struct hb_stripe_head *sh);

static void piece_tried(void *arg) {
    struct hb_stripe_head *sh = arg;
    struct hb_group_op *group_op = &sh->group_op;
    if (group_op->outcome == HB_OUTCOME_BEYOND) {
        get_help(sh);
    } else if (group_op->outcome == HB_OUTCOME_FAILED) {
        end_group(sh, false);
    } else {
        HB_EACH(stream, group_op->task.asked) {
            sh->offload.crcs[stream] ^= hb_get32(group_op->streams + 4 * stream);
        }
        try_next_piece(sh);
    }
}

static void try_next_piece(struct hb_stripe_head *sh) {
    struct hb_offload *offload = &sh->offload;
    struct hb_task task = task_of(sh, offload->group);
    if (offload->opcode == HB_OP_SCRUB) {
        task.wanted = 0;
        task.asked = all_streams(sh);
    }
    cut_piece(sh, offload->opcode == HB_OP_READ
                      ? hb_group_op_longest(sh->stripes, hb_count(task.wanted))
                      : sh->len);
    if (sh->group_op.len)
        run_group_op(sh, offload->opcode, task, sh->stream_memory, piece_tried);
    else
        end_group(sh, sh->group_op.start == sh->len);
}

static bool has_work(const struct hb_stripe_head *sh) {
    const struct hb_offload *offload = &sh->offload;
    struct hb_task task = task_of(sh, offload->group);
    return offload->opcode == HB_OP_SCRUB ||
           (hb_group_op_is_remote(sh->stripes, offload->group) &&
            task.wanted & (task.verify ? task.wanted : ~task.readable));
}

static void finish(struct hb_stripe_head *sh) {
    bool is_sound = sh->offloaded == sh->layout->all;
    HB_EACH(stream, all_streams(sh)) {
        is_sound &= sh->offload.crcs[stream] == 0;
    }
    if (sh->offload.opcode == HB_OP_SCRUB && !is_sound) sh->offloaded = 0;
    sh->offload.then(sh);
}

static void begin_group(struct hb_stripe_head *sh) {
    struct hb_offload *offload = &sh->offload;
    while (offload->group < sh->layout->group_count && !has_work(sh)) offload->group++;
    if (offload->group == sh->layout->group_count) {
        finish(sh);
        return;
    }
    const struct hb_group *group = group_at(sh, offload->group);
    struct hb_task task = task_of(sh, offload->group);
    bool needs_check = task.verify && offload->opcode != HB_OP_SCRUB;
    sh->group_op.start = sh->group_op.len = 0;
    if (hb_count(group->members & ~task.readable) + needs_check <= group->local_bound)
        try_next_piece(sh);
    else if (offload->opcode == HB_OP_REBUILD)
        get_help(sh);
    else
        end_group(sh, false);
}

static void begin(struct hb_stripe_head *sh, uint8_t opcode, hb_set wanted, hb_step *then) {
    struct hb_stripes *stripes = sh->stripes;
    sh->offloaded = sh->repaired = 0;
    if (!atomic_load(&stripes->probes.ready) || !hb_probe_fits_commands(sh->layout) ||
        hb_stripes_may_be_torn(stripes, sh->request->stripe)) {
        then(sh);
        return;
    }
    bool verify = opcode == HB_OP_SCRUB || atomic_load(&stripes->verify);
    sh->offload =
        (struct hb_offload){.opcode = opcode, .verify = verify, .wanted = wanted, .then = then};
    begin_group(sh);
}

void hb_offload_read(struct hb_stripe_head *sh, hb_set wanted, hb_step *then) {
    begin(sh, HB_OP_READ, wanted, then);
}

void hb_offload_rebuild(struct hb_stripe_head *sh, hb_set wanted, hb_step *then) {
    begin(sh, HB_OP_REBUILD, wanted, then);
}

void hb_offload_scrub(struct hb_stripe_head *sh, hb_step *then) {
    begin(sh, HB_OP_SCRUB, sh->layout->all, then);
}
