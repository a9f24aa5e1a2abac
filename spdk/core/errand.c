#include "errand.h"

#include "bytes.h"
#include "state.h"

bool hb_errand_is_remote(struct hb_array *array, uint32_t group) {
    return atomic_load(&array->probes.ready) & hb_one(group);
}

uint32_t hb_errand_longest(struct hb_array *array, uint32_t bands) {
    uint32_t most = HB_COMMAND_DATA, block = array->layout.block_size;
    HB_EACH(place, atomic_load(&array->members.live)) {
        uint32_t own = array->members.devices[place]->command_data;
        if (own && own < most) most = own;
    }
    return most / (bands ? bands : 1) / block * block;
}

static void end(struct hb_job *job, enum hb_outcome outcome) {
    job->errand.outcome = outcome;
    job->errand.then(job);
}

static void count(struct hb_job *job, hb_set corrected, hb_set repaired, bool is_remote) {
    bool is_local = job->errand.opcode != HB_OP_MEND;
    HB_EACH(place, corrected & ~job->mended) {
        struct hb_member_stats *stats = &job->array->stats.members[place];
        hb_tally(is_local ? &stats->local_corrections : &stats->global_corrections);
        if (is_remote) hb_tally(&stats->target_corrections);
    }
    job->mended |= corrected;
    HB_EACH(place, repaired) {
        struct hb_member_stats *stats = &job->array->stats.members[place];
        hb_tally(is_local ? &stats->local_repairs : &stats->global_repairs);
        hb_tally(&stats->target_repairs);
    }
}

static void send(struct hb_job *job);

static void answered(struct hb_member_io *op, bool ok) {
    struct hb_errand *errand = (struct hb_errand *)((char *)op - offsetof(struct hb_errand, op));
    struct hb_job *job = errand->job;
    struct hb_array *array = job->array;
    const struct hb_task *task = &errand->task;
    struct hb_group_stats *stats = &array->stats.groups[task->group];
    hb_tally(ok ? &stats->commands : &stats->failed_commands);
    if (ok) {
        bool is_beyond = errand->capsule.result & HB_RESULT_BEYOND;
        bool is_last = errand->start + errand->len == job->len && !is_beyond;
        hb_set corrected = (hb_set)errand->capsule.result
                               << array->layout.groups[task->group].first &
                           task->readable;
        count(job, corrected, is_last ? task->wanted & ~task->readable : 0, true);
        end(job, is_beyond ? HB_OUTCOME_BEYOND : HB_OUTCOME_DONE);
    } else if (errand->generation != (uint32_t)atomic_load(&array->record.sealed)) {
        send(job); /* the superblocks changed under it */
    } else {
        atomic_fetch_and(&array->probes.ready, ~hb_one(task->group));
        hb_array_kick(array);
        end(job, HB_OUTCOME_FAILED);
    }
}

static uint64_t offset_of(const struct hb_job *job) {
    return hb_layout_offset(&job->array->layout, job->request->stripe) + job->column +
           job->errand.start;
}

static void send(struct hb_job *job) {
    struct hb_errand *errand = &job->errand;
    const struct hb_task *task = &errand->task;
    uint32_t block = job->array->layout.block_size;
    hb_set named = task->readable | (errand->opcode == HB_OP_READ ? 0 : task->wanted);
    /* One that was dropped may come back, as another disk, before the command is sent again. */
    if (!named || named & ~atomic_load(&job->array->members.live) ||
        task->readable & ~hb_members_readable(job->array, job->request->stripe)) {
        end(job, HB_OUTCOME_FAILED);
        return;
    }
    struct hb_command command =
        hb_probe_address(job->array, errand->opcode, task->group, task->readable, task->wanted);
    command.verify = task->verify;
    command.streams = task->given | task->asked;
    command.block = offset_of(job) / block;
    command.block_count = errand->len / block;
    hb_command_encode(&command, &errand->capsule);
    errand->generation = command.generation;

    struct hb_io io = {.channel = job->request->channel,
                       .kind = HB_IO_COMMAND,
                       .capsule = &errand->capsule,
                       .iov = errand->iov,
                       .len = hb_command_data_len(&command, block)};
    HB_EACH(place, errand->opcode == HB_OP_READ ? task->wanted : 0) {
        errand->iov[io.iov_count++] =
            (struct iovec){job->shards[place] + errand->start, errand->len};
    }
    if (!io.iov_count) errand->iov[io.iov_count++] = (struct iovec){errand->streams, io.len};
    errand->op = (struct hb_member_io){.io = io, .place = hb_lowest(named), .done = answered};
    hb_member_io_submit(&errand->op);
}

static void transfer(struct hb_job *job, hb_set members, enum hb_io_kind kind, hb_step *then) {
    job->fanout.buffers = job->shards;
    hb_fanout_run(&job->fanout, members, kind, offset_of(job), job->errand.len, then, job);
}

static void written_here(void *job) { end(job, HB_OUTCOME_DONE); }

static void read_here(void *arg) {
    struct hb_job *job = arg;
    struct hb_errand *errand = &job->errand;
    uint8_t *streams[HB_COMMAND_STREAMS], *next = errand->streams;
    hb_set corrected;
    HB_EACH(stream, errand->task.asked) {
        streams[stream] = next;
        next += errand->len;
    }
    if (job->fanout.failed || !hb_task_run(job->request->channel, &errand->task, job->shards,
                                           streams, errand->len, &corrected)) {
        end(job, HB_OUTCOME_FAILED);
        return;
    }
    /* Each CRC overwrites only bytes of the first stream, which is done with by then. */
    HB_EACH(stream, errand->opcode == HB_OP_SCRUB ? errand->task.asked : 0) {
        hb_put(errand->streams + 4 * stream, 4, hb_host_crc32c(0, streams[stream], errand->len));
    }
    count(job, corrected, 0, false);
    transfer(job, corrected, HB_IO_WRITE, written_here);
}

void hb_errand_run(struct hb_job *job, hb_step *then) {
    struct hb_errand *errand = &job->errand;
    hb_set members;
    uint32_t streams;
    errand->job = job;
    errand->then = then;
    if (hb_errand_is_remote(job->array, errand->task.group)) {
        send(job);
    } else if (!errand->task.given && !errand->task.wanted &&
               hb_task_plan(job->request->channel, &errand->task, &members, &streams)) {
        /* Its target may have been ready a moment ago, and have read into these shards. */
        if (job->request->kind == HB_READ)
            job->offloaded &= ~job->array->layout.groups[errand->task.group].members;
        transfer(job, members, HB_IO_READ, read_here);
    } else {
        end(job, HB_OUTCOME_FAILED);
    }
}
