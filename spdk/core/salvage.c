/* It goes block by block, as an unreadable sector or an error in one says nothing of the others. */
#include "salvage.h"

#include <inttypes.h>
#include <string.h>

#include "load.h"
#include "state.h"
#include "store.h"

bool hb_salvage_must_wait(struct hb_array *array) {
    return atomic_load(&array->members.away) ||
           !hb_layout_survives(&array->layout, hb_members_current(array));
}

static bool group_vouches_for_itself(struct hb_job *job, uint32_t index, const uint8_t *states) {
    const struct hb_layout *layout = &job->array->layout;
    const struct hb_group *group = &layout->groups[index];
    hierec_correct_options detect = HIEREC_CORRECT_OPTIONS_INIT;
    hierec_report report = HIEREC_REPORT_INIT;
    detect.max_errors = 0;
    detect.workspace = job->request->channel->workspace;
    return hierec_correct_local(layout->code, index, job->shards + group->first, group->count,
                                job->len, states + group->first, &detect, &report) == HIEREC_OK &&
           report.spare_checks > 0;
}

/* The members that have been read and that no check speaks against. */
static hb_set trusted_members(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    uint8_t states[HB_MAX_MEMBERS];
    /* In a torn block each data member has its old or its new bytes, and the parity is worthless.
     */
    if (job->torn) return job->have & layout->data;
    hb_states(layout->member_count, job->have, 0, states);
    if (hierec_verify(layout->code, (const uint8_t *const *)job->shards, layout->member_count,
                      job->len, states) != HIEREC_ERR_CORRUPT)
        return job->have;

    hb_set sound = 0;
    for (uint32_t index = 0; index < layout->group_count; index++)
        if (group_vouches_for_itself(job, index, states)) sound |= layout->groups[index].members;
    /* If only the checks between groups fail, any group may be the wrong one. */
    return sound == layout->all ? 0 : sound & job->have;
}

/* Fills in the data that is missing, with zeros where it is lost. Returns the data that is lost. */
static hb_set complete_data(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    hb_set trusted = trusted_members(job), lost = 0;
    HB_EACH(place, layout->data & ~trusted) {
        bool is_missing = !(job->have & hb_one(place));
        const struct hb_plan *plan =
            is_missing ? hb_channel_plan(job->request->channel, trusted, hb_one(place)) : NULL;
        if (plan &&
            hierec_plan_run(plan->plan, job->shards, layout->member_count, job->len) == HIEREC_OK)
            continue;
        if (is_missing) memset(job->shards[place], 0, job->len);
        lost |= hb_one(place);
    }
    return lost;
}

static bool list_as_bad(struct hb_job *job, hb_set lost) {
    const struct hb_layout *layout = &job->array->layout;
    uint64_t blocks[HB_MAX_MEMBERS],
        start = job->request->stripe * layout->stripe_size + job->column;
    uint32_t count = 0;
    for (uint64_t strip = 0; strip < layout->data_count; strip++)
        if (lost & hb_one(layout->data_place[strip]))
            blocks[count++] = (start + strip * layout->strip_size) / layout->block_size;
    return hb_bad_blocks_add(&job->array->bad_blocks, blocks, count);
}

static void end(struct hb_job *job, bool ok) {
    if (job->salvage.has_lost_blocks)
        hb_host_log(job->array, "stripe %" PRIu64 " has bad blocks", job->request->stripe);
    hb_job_set_band(job, job->salvage.column, job->salvage.len);
    job->stored = ok;
    job->salvage.then(job);
}

static void block_loaded(void *arg);

static void load_block(struct hb_job *job, uint32_t column) {
    if (column == job->salvage.column + job->salvage.len) {
        end(job, true);
        return;
    }
    hb_job_set_band(job, column, job->array->layout.block_size);
    hb_load_all(job, job->array->layout.data, block_loaded);
}

static void block_stored(void *arg) {
    struct hb_job *job = arg;
    if (job->stored)
        load_block(job, job->column + job->len);
    else
        end(job, false);
}

/* Only now that no restart can return the lost data's stand-ins as good. */
static void listed(void *arg) {
    struct hb_request *request = arg;
    if (request->failed)
        end(request->job, false);
    else
        hb_store(request->job, request->job->salvage.changed, HB_ENTRY_SHARD, block_stored);
}

static void block_loaded(void *arg) {
    struct hb_job *job = arg;
    const struct hb_layout *layout = &job->array->layout;
    if (job->loaded && !job->torn) {
        load_block(job, job->column + job->len);
        return;
    }
    hb_set lost = complete_data(job);
    if (hb_salvage_must_wait(job->array) ||
        hierec_encode(layout->code, job->shards, layout->member_count, job->len) != HIEREC_OK ||
        !list_as_bad(job, lost)) {
        end(job, false);
        return;
    }
    job->salvage.has_lost_blocks |= lost != 0;
    job->salvage.changed = layout->parity | (layout->data & ~job->have);
    hb_record_commit(job->request, listed);
}

void hb_salvage(struct hb_job *job, hb_step *then) {
    job->salvage.column = job->column;
    job->salvage.len = job->len;
    job->salvage.was_tried = true;
    job->salvage.has_lost_blocks = false;
    job->salvage.then = then;
    if (job->array->record.format < 2 || hb_salvage_must_wait(job->array))
        end(job, false);
    else
        load_block(job, job->column);
}
