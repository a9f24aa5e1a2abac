#include "rules.h"

#include <string.h>

/* A silent member is dropped within four leases, and a failed array waits two more seconds for the
 * last members. The rest is room for the simulator's random delays. */
#define LONGEST_DELAY (8 * HB_SECOND)

#define VIOLATED(...) test_fail(__FILE__, __LINE__, __VA_ARGS__)

struct rules rules;

static struct seen {
    uint32_t probed[HB_MAX_MEMBERS]; /* the medium that each device last showed */
    uint64_t unusable_at;            /* the last time that the code did not survive */
    uint64_t bad_blocks;
    hb_set was_current; /* in this run of the host */
    hb_set current, online;
    uint32_t recoveries;
    bool survives;
} g_seen;

bool rules_array_is_up(void) {
    return rig.array && !rig.array->members.stopping && rig.channels[1].layout;
}

static uint32_t slot_of_device(const struct hb_device *device) {
    HB_EACH(slot, first_disks()) {
        if (rig.array->members.devices[slot] == device) return (uint32_t)slot;
    }
    return NO_SLOT;
}

/* Rule 2. A medium comes to belong to a slot when a replacement has probed and zeroed it. */
static void observe(const struct hb_io *io) {
    const struct disk *disk = (const struct disk *)io->device;
    uint32_t number = (uint32_t)(disk - rig.disks), slot = slot_of_device(io->device);
    if (io->kind == HB_IO_READ && io->channel->stripes && io->offset < HB_HEADER_SIZE &&
        io->offset % HB_SUPERBLOCK_STRIDE == 0)
        g_seen.probed[number] = disk->medium;
    if (!hb_io_is_write(io->kind)) return;
    if (!io->channel->stripes) {
        /* A target finds its members by their superblocks, so any device will do for it. */
        if (rules.slot_of[disk->medium] == NO_SLOT)
            VIOLATED("rule 2: a target wrote to medium %u, which is no member", disk->medium);
    } else if (slot == NO_SLOT) {
        if (g_seen.probed[number] != disk->medium)
            VIOLATED("rule 2: medium %u was zeroed in place of %u", disk->medium,
                     g_seen.probed[number]);
        rules.slot_of[disk->medium] = rig.array->admin.slot;
    } else if (rules.slot_of[disk->medium] == slot) {
        rules.medium_of[slot] = disk->medium;
    } else {
        VIOLATED("rule 2: a write for member %u went to medium %u", slot, disk->medium);
    }
}

static bool is_in_contact(uint32_t slot) {
    const struct disk *disk = member_disk(slot);
    return !disk->is_hanging && !disk->is_unreachable &&
           hb_lease_is_valid(&rig.array->members.leases[slot]);
}

static bool is_settled(uint32_t stripe) {
    struct hb_stripes *stripes = &rig.array->stripes;
    return stripes->pool.locks[stripe].room == stripes->pool.locks[STRIPES].room &&
           !hb_stripes_may_be_torn(stripes, stripe) && !(model.unjudged_stripes >> stripe & 1);
}

static void check_stripe(uint32_t stripe, hb_set members) {
    const struct hb_layout *layout = &rig.array->layout;
    const uint8_t *shards[HB_MAX_MEMBERS] = {0};
    uint8_t states[HB_MAX_MEMBERS];
    HB_EACH(slot, members) {
        shards[slot] = member_disk(slot)->bytes + strip_offset(stripe);
        if (rules.damage[stripe].kind == DAMAGE_DATA &&
            rules.damage[stripe].medium == member_disk(slot)->medium)
            members &= ~hb_one(slot);
    }
    for (uint32_t at = 0; at < layout->stripe_size; at += SECTOR) {
        uint32_t slot = layout->data_slot[at / STRIP],
                 sector = (stripe * layout->stripe_size + at) / SECTOR;
        if (members & hb_one(slot) && !model_allows(sector, shards[slot] + at % STRIP) &&
            !hb_bad_blocks_meet(&rig.array->metadata.bad_blocks,
                                (struct hb_extent){sector, sector + 1}))
            VIOLATED("rule 3 or 4: member %u is current, and its sector %u is wrong", slot, sector);
    }
    hb_states(layout->member_count, members, 0, states);
    if (hierec_verify(layout->code, shards, layout->member_count, STRIP, states) ==
        HIEREC_ERR_CORRUPT)
        VIOLATED("rule 3 or 4: the current members disagree in stripe %u", stripe);
}

/* Rules 3 and 4. What a current member holds may be read at any time, except during a recovery. */
void rules_check_members(void) {
    if (!rules_array_is_up() || hb_stripes_are_recovering(&rig.array->stripes)) return;
    hb_set members = 0;
    HB_EACH(slot, hb_members_current(&rig.array->members)) {
        if (is_in_contact((uint32_t)slot)) members |= hb_one(slot);
    }
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
        if (is_settled(stripe)) check_stripe(stripe, members);
}

/* Silent damage to a member counts as its loss. If the code does not survive that too, nothing is
 * left to notice the damage by, and the stripe is past the promises from then on. */
static void excuse_stripes_past_the_code(void) {
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++) {
        enum damage kind = rules.damage[stripe].kind;
        uint32_t slot = rules.slot_of[rules.damage[stripe].medium];
        bool matters = kind == DAMAGE_DATA ||
                       (kind == DAMAGE_JOURNAL && hb_stripes_are_recovering(&rig.array->stripes) &&
                        g_seen.survives);
        /* This is the write hole, which only an array without the journal has. */
        bool is_in_hole = hb_stripes_may_be_torn(&rig.array->stripes, stripe) &&
                          (rig.array->layout.data & ~g_seen.current || kind != DAMAGE_NONE);
        if (is_in_hole) model.unjudged_stripes |= 1u << stripe;
        if (matters && !hb_layout_survives(&rig.array->layout, g_seen.current & ~hb_one(slot)))
            model.unjudged_stripes |= 1u << stripe;
    }
}

/* Rule 5. */
static void check_bad_blocks(void) {
    uint64_t count = hb_extents_blocks(&rig.array->metadata.bad_blocks.extents);
    hb_set may_return = g_seen.was_current & ~g_seen.online & ~rules.retired;
    if (count > g_seen.bad_blocks && may_return)
        VIOLATED("rule 5: blocks were given up while member %u may return", hb_lowest(may_return));
    g_seen.bad_blocks = count;
}

/* Rule 6, as to time. */
static void check_delay(void) {
    uint64_t start = model_oldest_start(), now = hb_host_now();
    if (start == UINT64_MAX) return;
    uint64_t allowed = LONGEST_DELAY + (g_seen.unusable_at >= start ? rig.io_timeout : 0);
    if (rules.stuck_until >= start) allowed += HB_LEASES_FOR_AN_OPERATION * HB_DEFAULT_LEASE;
    if (now > start + allowed && now > rules.last_fault_at + allowed)
        VIOLATED("rule 6: a request has waited for %.1f s", (double)(now - start) / HB_SECOND);
}

/* Rule 6, as to success. */
static void request_ended(const struct hb_request *request, bool ok, uint64_t started_at) {
    rules.requests++;
    rules.refusals += !ok;
    if (ok || g_seen.unusable_at >= started_at) return;
    bool is_excused = request->kind == HB_FLUSH
                          ? !rig.journal
                          : rules.damage[request->stripe].kind != DAMAGE_NONE ||
                                (!rig.journal && g_seen.unusable_at);
    if (!is_excused) VIOLATED("rule 6: a request failed although the code survives");
}

void rules_check(void) {
    if (!rig.array || !rig.array->running) return;
    struct hb_array *array = rig.array;
    hb_set current = hb_members_current(&array->members);
    bool has_changed = current != g_seen.current || array->stripes.recoveries != g_seen.recoveries;
    if (!g_seen.recoveries)
        g_seen.bad_blocks = hb_extents_blocks(&array->metadata.bad_blocks.extents);
    g_seen.online = array->members.online;
    if (has_changed) {
        rules.retired &= ~(current & ~g_seen.current);
        g_seen.current = current;
        g_seen.was_current |= current;
        g_seen.recoveries = array->stripes.recoveries;
        g_seen.survives = hb_layout_survives(&array->layout, current);
        excuse_stripes_past_the_code();
        rules_check_members();
    }
    if (!g_seen.survives || array->members.failed) g_seen.unusable_at = hb_host_now();
    check_bad_blocks();
    check_delay();
}

void rules_note_damage(uint32_t stripe, enum damage kind, uint32_t medium) {
    rules.damage[stripe].kind = kind;
    rules.damage[stripe].medium = medium;
    if (rig.array && rig.array->running) excuse_stripes_past_the_code();
}

void rules_forget_host(void) {
    g_seen.was_current = g_seen.current = 0;
    g_seen.recoveries = 0;
}

void rules_begin(void) {
    rules = (struct rules){0};
    g_seen = (struct seen){0};
    for (uint32_t disk = 0; disk < rig.disk_count; disk++) {
        rules.slot_of[disk] = disk < rig.member_count ? disk : NO_SLOT;
        rules.medium_of[disk] = disk;
    }
    sim_observer = observe;
    model.ended = request_ended;
    rules_check();
}

void rules_end(void) {
    sim_observer = NULL;
    model.ended = NULL;
}
