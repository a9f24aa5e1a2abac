/* Starts an array from its members' superblocks, and decides which members to trust. Nothing is
 * written unless it starts. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "lifecycle/array.h"
#include "lifecycle/rejoin.h"

static const struct hb_superblock *superblock_of(const struct hb_admin *admin, uint32_t index) {
    const struct hb_label *label = &admin->labels[index];
    return label->status == HB_SUPERBLOCK_VALID ? &label->superblock : NULL;
}

/* A lost member's id is never current again, unless it was in sync or two parts of the array ran
 * apart. */
static bool diverged(const struct hb_superblock *latest, const struct hb_superblock *other) {
    if (other->sealed != other->generation) return false;
    HB_EACH(slot, latest->current & ~other->current & ~other->rebuilding &
                      ~hb_superblock_in_sync(other)) {
        if (latest->ids[slot] == other->ids[slot]) return true;
    }
    return false;
}

/* Takes the latest superblock as the array's, with a generation that none has passed. */
static int adopt_latest(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    const struct hb_superblock *latest = NULL;
    const char *source = NULL;

    HB_EACH(index, hb_first(admin->count)) {
        const struct hb_superblock *sb = superblock_of(admin, index);
        if (admin->labels[index].status == HB_SUPERBLOCK_NEWER_FORMAT)
            return hb_fail(&admin->error, -ENOTSUP, "%s has a superblock of a newer format",
                           admin->devices[index]->name);
        if (sb && (!latest || hb_superblock_later(sb, latest))) {
            latest = sb;
            source = admin->devices[index]->name;
        }
    }
    if (!latest) return hb_fail(&admin->error, -ENOENT, "no member has a valid superblock");

    struct hb_superblock *own = &array->metadata.superblock;
    *own = *latest;
    HB_EACH(index, hb_first(admin->count)) {
        const struct hb_superblock *sb = superblock_of(admin, index);
        const char *name = admin->devices[index]->name;
        if (!sb) continue;
        if (memcmp(sb->uuid, latest->uuid, sizeof sb->uuid) != 0)
            return hb_fail(&admin->error, -EINVAL, "%s and %s belong to different arrays", source,
                           name);
        if (diverged(latest, sb))
            return hb_fail(&admin->error, -EINVAL,
                           "%s and %s have each run without the other: name only the side to keep",
                           source, name);
        if (sb->generation > own->generation) own->generation = sb->generation;
    }
    return 0;
}

enum standing { CURRENT, STALE, REBUILDING, REPLACED, UNKNOWN };

static enum standing standing_of(const struct hb_array *array, uint32_t index) {
    const struct hb_superblock *latest = &array->metadata.superblock;
    const struct hb_superblock *sb = superblock_of(&array->admin, index);
    if (!sb) return UNKNOWN;
    if (sb->ids[sb->slot] != latest->ids[sb->slot]) return REPLACED;
    if (latest->rebuilding & hb_one(sb->slot)) return REBUILDING;

    uint32_t in_sync_from = latest->in_sync_from[sb->slot];
    if (in_sync_from ? sb->generation >= in_sync_from
                     : latest->current & hb_one(sb->slot) && sb->generation >= latest->sealed)
        return CURRENT;
    /* One that was lost in mid-rebuild has the id of its slot too, but never held every stripe. */
    return sb->current & hb_one(sb->slot) ? STALE : REBUILDING;
}

/* Returns the slots of the devices that have this standing. */
static hb_set slots_with(const struct hb_array *array, enum standing standing) {
    hb_set slots = 0;
    HB_EACH(index, hb_first(array->admin.count)) {
        if (standing_of(array, (uint32_t)index) == standing)
            slots |= hb_one(superblock_of(&array->admin, (uint32_t)index)->slot);
    }
    return slots;
}

/* Returns why the device is left out, or NULL if it is not. */
static const char *objection(const struct hb_array *array, uint32_t index) {
    static const char *const reasons[] = {[CURRENT] = NULL,
                                          [STALE] = "it is stale",
                                          [REBUILDING] = "its rebuild did not finish",
                                          [REPLACED] = "it is stale, and was replaced",
                                          [UNKNOWN] = "it has no valid superblock"};
    enum standing standing = standing_of(array, index);
    bool is_accepted = standing == STALE &&
                       array->accepted_stale & hb_one(superblock_of(&array->admin, index)->slot);
    return is_accepted ? NULL : reasons[standing];
}

/* Stale members are taken only if the current ones are too few. All are then taken, because each
 * one more is a check that may show which stripes they disagree on. */
static void choose_stale(struct hb_array *array) {
    hb_set current = slots_with(array, CURRENT);
    if (!array->admin.accepts_stale || hb_layout_survives(hb_array_layout(array), current)) return;
    array->accepted_stale = slots_with(array, STALE) & ~current;
    array->admin.force = true;
}

/* A generation that is not sealed may be only in the member's cache, and may yet be lost. */
static void note_stored(struct hb_array *array, uint32_t index) {
    const struct hb_label *label = &array->admin.labels[index];
    const struct hb_superblock *sb = &label->superblock;
    array->metadata.stored_ids[sb->slot] = sb->ids[sb->slot];
    array->metadata.stored_generations[sb->slot] = sb->sealed ? sb->sealed : 1;
    if (label->copy == 0) array->metadata.second_copy_first |= hb_one(sb->slot);
}

static int find_members(struct hb_array *array, struct hb_device **members, hb_set *present) {
    struct hb_admin *admin = &array->admin;
    HB_EACH(index, hb_first(admin->count)) {
        struct hb_device *device = admin->devices[index];
        if (objection(array, index)) continue;
        uint32_t slot = superblock_of(admin, index)->slot;
        if (members[slot])
            return hb_fail(&admin->error, -EINVAL, "member %u is repeated: %s is a copy of %s",
                           slot, device->name, members[slot]->name);
        if (hb_layout_check_device(hb_array_layout(array), device, &admin->error))
            return admin->error.code;
        members[slot] = device;
        *present |= hb_one(slot);
        note_stored(array, (uint32_t)index);
    }
    return 0;
}

/* Adds the devices that may rejoin to `members`, and returns their slots. Those that are left out
 * are logged and put in `left_out`, by index. */
static hb_set find_rejoining(struct hb_array *array, struct hb_device **members, hb_set *left_out) {
    struct hb_admin *admin = &array->admin;
    hb_set rejoining = 0;
    HB_EACH(index, hb_first(admin->count)) {
        const char *reason = objection(array, (uint32_t)index);
        if (!reason) continue;
        uint32_t slot = admin->labels[index].superblock.slot;
        if (hb_rejoin_is_allowed(array, (uint32_t)index) && !members[slot]) {
            members[slot] = admin->devices[index];
            rejoining |= hb_one(slot);
            note_stored(array, (uint32_t)index);
        } else {
            hb_host_log(array->members.name, "leaving out %s: %s", admin->devices[index]->name,
                        reason);
            *left_out |= hb_one(index);
        }
    }
    return rejoining;
}

static int plan_recovery(struct hb_array *array) {
    const struct hb_superblock *sb = &array->metadata.superblock;
    struct hb_admin *admin = &array->admin;
    if (sb->format == 1 && admin->turns_journal_on && !admin->upgrade)
        return hb_fail(&admin->error, -ENOTSUP, "the journal needs format 2: give upgrade too");
    if (admin->upgrade && sb->descriptor_len > HB_MAX_DESCRIPTOR_3)
        return hb_fail(&admin->error, -ENOTSUP, "the code's descriptor is too long for format 3");
    array->recovery.format = admin->upgrade ? HB_LATEST_FORMAT : sb->format;
    array->recovery.journal =
        !admin->turns_journal_off &&
        (sb->journal.is_on || admin->turns_journal_on || (admin->upgrade && sb->format == 1));
    array->recovery.force = admin->force;
    array->recovery.wants_replay = sb->journal.is_on && !sb->clean;
    return 0;
}

/* Returns whether the absent members could have run alone. They may have ended a growth first. A
 * member that is here, and still shows an unfinished rebuild, has not run with them. */
static bool could_have_run_apart(const struct hb_array *array, hb_set present) {
    const struct hb_superblock *sb = &array->metadata.superblock;
    hb_set absent = (sb->current | (sb->rebuilding & ~slots_with(array, REBUILDING)) |
                     hb_superblock_in_sync(sb)) &
                    ~present;
    return hb_layout_survives(&array->first_layout, absent) ||
           hb_layout_survives(hb_layout_widest(&array->first_layout), absent);
}

static int check_enough(struct hb_array *array, hb_set present) {
    const struct hb_layout *layout = hb_array_layout(array);
    const struct hb_superblock *sb = &array->metadata.superblock;
    struct hb_error *error = &array->admin.error;

    if (!hb_layout_survives(layout, present)) {
        bool stale_would_do = hb_layout_survives(layout, present | slots_with(array, STALE));
        return hb_fail(error, -ENODEV,
                       "too few members: the %u current ones of %u do not determine the data%s",
                       hb_count(present), layout->member_count,
                       stale_would_do
                           ? ". As a last resort, accept_stale takes stale ones too: stripes that "
                             "were written without them may then be old or wrong"
                           : "");
    }
    if (array->admin.force) return 0;
    if (could_have_run_apart(array, present))
        return hb_fail(error, -ESTALE,
                       "the absent members could have run alone, so these may be stale: "
                       "bring them back, or give force");
    if (hb_superblock_may_be_torn(sb) && hb_layout_data_members(layout) & ~present)
        return hb_fail(error, -EUCLEAN,
                       "the array stopped uncleanly and lacks a data member, so stripes that were "
                       "being written may be lost: bring it back, or give force");
    return 0;
}

static void probed(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    struct hb_device *members[HB_MAX_MEMBERS] = {0};
    hb_set present = 0, rejoining = 0, left_out = 0;

    int code = hb_members_check_usable(&array->members, &admin->error);
    if (!code) code = adopt_latest(array);
    if (!code)
        code = hb_layout_adopt(&array->first_layout, &array->metadata.superblock, &admin->error);
    if (!code) choose_stale(array);
    if (!code) code = find_members(array, members, &present);
    if (!code) rejoining = find_rejoining(array, members, &left_out);
    if (!code) code = check_enough(array, present);
    if (!code) code = plan_recovery(array);
    if (!code) code = hb_admin_allocate(array);
    if (code) {
        hb_admin_end(array, code);
        return;
    }

    hb_rejoin_prepare(array, present, rejoining,
                      array->accepted_stale || could_have_run_apart(array, present));
    HB_EACH(index, left_out) {
        hb_host_release(admin->devices[index], NULL, NULL);
    }
    /* These are offline until the journal has been replayed, and then join like any that return. */
    HB_EACH(slot, rejoining) {
        hb_admin_attach(array, slot, members[slot], admin->probed_at);
    }
    HB_EACH(slot, present) {
        hb_admin_join(array, slot, members[slot], admin->probed_at);
    }
    atomic_store(&array->stripes.resync_offset, hb_array_layout(array)->stripe_count);
    HB_EACH(slot, array->accepted_stale) {
        hb_host_log(array->members.name,
                    "accepting stale member %u (%s) of generation %" PRIu64
                    ": stripes that were written since may be old or wrong",
                    (unsigned)slot, members[slot]->name, array->metadata.stored_generations[slot]);
    }
    if (hb_superblock_may_be_torn(&array->metadata.superblock) || array->accepted_stale) {
        hb_host_log(array->members.name, "%s: starting a scrub",
                    array->accepted_stale ? "its members may disagree" : "it stopped uncleanly");
        hb_scrub_torn(&array->scrub, 0);
    }
    hb_admin_start_array(array);
}

void hb_array_assemble(struct hb_array *array, const struct hb_assembly *assembly,
                       struct hb_device *const *devices, size_t count, hb_admin_done *done,
                       void *arg) {
    if (!hb_admin_begin(array, devices, count, assembly->force, done, arg)) return;
    array->admin.accepts_stale = assembly->accept_stale;
    array->admin.upgrade = assembly->upgrade;
    array->admin.turns_journal_on = assembly->journal == HB_TURN_ON;
    array->admin.turns_journal_off = assembly->journal == HB_TURN_OFF;
    hb_admin_probe(array, probed);
}
