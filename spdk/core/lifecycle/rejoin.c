#include "lifecycle/rejoin.h"

/* Returns the generation that a member which is not current must have reached to be taken back, or
 * 0 if the superblock names none. */
static uint64_t generation_to_rejoin(const struct hb_superblock *latest, uint32_t slot) {
    if (latest->format < 3) return 0;
    bool was_current = latest->current & hb_one(slot) && !latest->in_sync_from[slot];
    return was_current ? latest->sealed : latest->holdings[slot].generation;
}

bool hb_rejoin_is_allowed(const struct hb_array *array, uint32_t index) {
    const struct hb_superblock *latest = &array->metadata.superblock;
    const struct hb_superblock *sb = hb_admin_own_superblock(array, index);
    struct hb_error error;
    if (!sb || latest->format < 3 || sb->lineage != latest->lineage ||
        sb->slot >= latest->member_count ||
        hb_disk_id(sb->ids[sb->slot]) != hb_disk_id(latest->ids[sb->slot]) ||
        hb_layout_check_device(&array->first_layout, array->admin.devices[index], &error))
        return false;
    uint64_t generation = generation_to_rejoin(latest, sb->slot);
    if (generation) return sb->generation >= generation;
    /* A new member's first superblock may be only in its cache, until it is sealed. */
    return latest->rebuilding & hb_one(sb->slot) && sb->sealed == sb->generation;
}

void hb_rejoin_prepare(struct hb_array *array, hb_set present, hb_set rejoining, bool may_part) {
    struct hb_metadata *metadata = &array->metadata;
    struct hb_superblock *sb = &metadata->superblock;
    hb_set awaited = 0;
    HB_EACH(slot, may_part ? rejoining : atomic_load(&array->members.slots) & ~present) {
        uint64_t generation = generation_to_rejoin(sb, (uint32_t)slot);
        if (!generation) continue;
        awaited |= hb_one(slot);
        metadata->stored_generations[slot] = generation;
        if (!(rejoining & hb_one(slot))) metadata->stored_ids[slot] = sb->ids[slot];
    }

    hb_set whole = present | (awaited & (sb->current | hb_superblock_in_sync(sb)));
    if (!hb_superblock_may_be_torn(sb) && !array->accepted_stale) {
        hb_holdings_load(&array->members.dirty_log, sb, whole, awaited & ~whole);
        HB_EACH(slot, awaited) {
            if (whole & hb_one(slot) || sb->holdings[slot].tracked)
                atomic_fetch_or(&array->members.dropped, hb_one(slot));
        }
    }
    array->found_lineage = sb->lineage;
    if (may_part || sb->format < 3) hb_host_random(&sb->lineage, sizeof sb->lineage);
}
