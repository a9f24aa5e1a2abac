/* Each group first tries alone. If the damage is beyond it, the host gathers the others' summaries,
 * adds them up and sends it the sum, with which it mends its members. A read or a scrub then asks
 * it again.
 *
 * The summaries of a sound stripe add up to zero, and a CRC is linear. So a scrub adds up their
 * CRCs. */
#include "offload.h"

#include <string.h>

#include "bytes.h"
#include "state.h"

static const struct hb_group *group_at(const struct hb_job *job, uint32_t index) {
    return &job->array->layout.groups[index];
}

static uint32_t all_streams(const struct hb_job *job) {
    return (uint32_t)hb_first(job->array->layout.stream_count);
}

static struct hb_task task_of(const struct hb_job *job, uint32_t index) {
    const struct hb_offload *offload = &job->offload;
    hb_set members = group_at(job, index)->members;
    hb_set readable = hb_members_readable(job->array, job->request->stripe) & members;
    hb_set wanted = index == offload->group ? offload->wanted & members : 0;
    if (offload->opcode == HB_OP_REBUILD) readable &= ~offload->wanted;
    return (struct hb_task){index, offload->verify, readable, wanted, 0, 0};
}

/* Takes the next piece of the band. */
static void cut_piece(struct hb_job *job, uint32_t longest) {
    struct hb_errand *errand = &job->errand;
    errand->start += errand->len;
    errand->len = job->len - errand->start < longest ? job->len - errand->start : longest;
}

static void run_errand(struct hb_job *job, uint8_t opcode, struct hb_task task, uint8_t *streams,
                       hb_step *then) {
    job->errand.opcode = opcode;
    job->errand.task = task;
    job->errand.streams = streams;
    hb_errand_run(job, then);
}

static void begin_group(struct hb_job *job);

static void end_group(struct hb_job *job, bool ok) {
    struct hb_offload *offload = &job->offload;
    if (ok) job->offloaded |= offload->wanted & group_at(job, offload->group)->members;
    offload->group =
        ok || offload->opcode != HB_OP_SCRUB ? offload->group + 1 : job->array->layout.group_count;
    offload->was_helped = false;
    begin_group(job);
}

static void mend_next_piece(struct hb_job *job);

static void piece_mended(void *arg) {
    struct hb_job *job = arg;
    if (job->errand.outcome == HB_OUTCOME_DONE)
        mend_next_piece(job);
    else
        end_group(job, false);
}

static struct hb_task mending_task(const struct hb_job *job, uint32_t streams) {
    struct hb_task task = task_of(job, job->offload.group);
    task.given = streams;
    if (job->offload.opcode != HB_OP_REBUILD) task.wanted = 0;
    return task;
}

static void summary_came(void *arg);

static void ask_next_helper(struct hb_job *job) {
    struct hb_offload *offload = &job->offload;
    offload->helper += offload->helper == offload->group;
    if (offload->helper == job->array->layout.group_count) {
        run_errand(job, HB_OP_MEND, mending_task(job, offload->streams), job->stream_memory,
                   piece_mended);
        return;
    }
    struct hb_task task = task_of(job, offload->helper++);
    task.asked = offload->streams;
    /* A summary is trusted, so one that nothing has checked could pass its errors on. */
    if (task.verify && !hb_group_can_check(group_at(job, task.group), task.readable))
        end_group(job, false);
    else
        run_errand(job, HB_OP_SUMMARY, task, job->stream_memory + HB_COMMAND_DATA, summary_came);
}

static void summary_came(void *arg) {
    struct hb_job *job = arg;
    if (job->errand.outcome != HB_OUTCOME_DONE) {
        end_group(job, false);
        return;
    }
    uint64_t *restrict sum = (uint64_t *)job->stream_memory;
    const uint64_t *restrict summary = (uint64_t *)job->errand.streams;
    for (size_t i = 0, end = hb_count(job->offload.streams) * (size_t)job->errand.len / 8; i < end;
         i++)
        sum[i] ^= summary[i];
    ask_next_helper(job);
}

static void mend_next_piece(struct hb_job *job) {
    struct hb_offload *offload = &job->offload;
    cut_piece(job, hb_errand_longest(job->array, hb_count(offload->streams)));
    if (job->errand.len) {
        memset(job->stream_memory, 0, hb_count(offload->streams) * (size_t)job->errand.len);
        offload->helper = 0;
        ask_next_helper(job);
    } else if (offload->opcode == HB_OP_REBUILD) {
        end_group(job, job->errand.start == job->len);
    } else {
        begin_group(job);
    }
}

static void get_help(struct hb_job *job) {
    struct hb_offload *offload = &job->offload;
    struct hb_task task = mending_task(job, all_streams(job));
    hb_set members;
    bool can_help = !offload->was_helped && job->array->layout.group_count > 1 &&
                    (task.verify || task.wanted) &&
                    hb_task_plan(job->request->channel, &task, &members, &offload->streams) &&
                    offload->streams;
    if (!can_help) {
        end_group(job, false);
        return;
    }
    offload->was_helped = true;
    job->errand.start = job->errand.len = 0;
    mend_next_piece(job);
}

static void try_next_piece(struct hb_job *job);

static void piece_tried(void *arg) {
    struct hb_job *job = arg;
    struct hb_errand *errand = &job->errand;
    if (errand->outcome == HB_OUTCOME_BEYOND) {
        get_help(job);
    } else if (errand->outcome == HB_OUTCOME_FAILED) {
        end_group(job, false);
    } else {
        HB_EACH(stream, errand->task.asked) {
            job->offload.crcs[stream] ^= hb_get32(errand->streams + 4 * stream);
        }
        try_next_piece(job);
    }
}

static void try_next_piece(struct hb_job *job) {
    struct hb_offload *offload = &job->offload;
    struct hb_task task = task_of(job, offload->group);
    if (offload->opcode == HB_OP_SCRUB) {
        task.wanted = 0;
        task.asked = all_streams(job);
    }
    cut_piece(job, offload->opcode == HB_OP_READ
                       ? hb_errand_longest(job->array, hb_count(task.wanted))
                       : job->len);
    if (job->errand.len)
        run_errand(job, offload->opcode, task, job->stream_memory, piece_tried);
    else
        end_group(job, job->errand.start == job->len);
}

static bool has_work(const struct hb_job *job) {
    const struct hb_offload *offload = &job->offload;
    struct hb_task task = task_of(job, offload->group);
    return offload->opcode == HB_OP_SCRUB ||
           (hb_errand_is_remote(job->array, offload->group) &&
            task.wanted & (task.verify ? task.wanted : ~task.readable));
}

static void finish(struct hb_job *job) {
    bool is_sound = job->offloaded == job->array->layout.all;
    HB_EACH(stream, all_streams(job)) {
        is_sound &= job->offload.crcs[stream] == 0;
    }
    if (job->offload.opcode == HB_OP_SCRUB && !is_sound) job->offloaded = 0;
    job->offload.then(job);
}

static void begin_group(struct hb_job *job) {
    struct hb_offload *offload = &job->offload;
    while (offload->group < job->array->layout.group_count && !has_work(job)) offload->group++;
    if (offload->group == job->array->layout.group_count) {
        finish(job);
        return;
    }
    const struct hb_group *group = group_at(job, offload->group);
    struct hb_task task = task_of(job, offload->group);
    bool needs_check = task.verify && offload->opcode != HB_OP_SCRUB;
    job->errand.start = job->errand.len = 0;
    if (hb_count(group->members & ~task.readable) + needs_check <= group->local_bound)
        try_next_piece(job);
    else if (offload->opcode == HB_OP_REBUILD)
        get_help(job);
    else
        end_group(job, false);
}

static void begin(struct hb_job *job, uint8_t opcode, hb_set wanted, hb_step *then) {
    struct hb_array *array = job->array;
    job->offloaded = job->mended = 0;
    if (!atomic_load(&array->probes.ready) || hb_array_may_be_torn(array, job->request->stripe)) {
        then(job);
        return;
    }
    bool verify = opcode == HB_OP_SCRUB || atomic_load(&array->verify);
    job->offload =
        (struct hb_offload){.opcode = opcode, .verify = verify, .wanted = wanted, .then = then};
    begin_group(job);
}

void hb_offload_read(struct hb_job *job, hb_set wanted, hb_step *then) {
    begin(job, HB_OP_READ, wanted, then);
}

void hb_offload_rebuild(struct hb_job *job, hb_set wanted, hb_step *then) {
    begin(job, HB_OP_REBUILD, wanted, then);
}

void hb_offload_scrub(struct hb_job *job, hb_step *then) {
    begin(job, HB_OP_SCRUB, job->array->layout.all, then);
}
