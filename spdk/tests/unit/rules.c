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
    uint64_t timed_at;               /* when the age of the requests was last checked */
    uint64_t bad_blocks;
    hb_set was_current; /* in this run of the host */
    hb_set current, online;
    uint64_t written_at,
        flushed_at;        /* the last write to a stripe or journal, and the last good flush */
    hb_set missed_nothing; /* members that were lost after a flush, with no write since */
    hb_set to_take_back;   /* the same, at a clean stop */
    struct {
        hb_set compared;     /* the members that were found right, and have not changed since */
        bool is_at_risk;     /* the current members may be too few to repair its damage */
        uint64_t at_risk_at; /* the last time that it was */
    } stripes[STRIPES];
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

/* Rule 2. A medium comes to belong to a slot when a replacement or a growth has probed and zeroed
 * it. */
static void observe(const struct hb_io *io) {
    const struct disk *disk = (const struct disk *)io->device;
    uint32_t number = (uint32_t)(disk - rig.disks), slot = slot_of_device(io->device);
    if (io->kind == HB_IO_READ && io->channel->stripes && io->offset < HB_HEADER_SIZE &&
        io->offset % HB_SUPERBLOCK_STRIDE == 0)
        g_seen.probed[number] = disk->medium;
    if (!hb_io_is_write(io->kind)) return;
    if (io->offset >= HB_HEADER_SIZE || io->offset % HB_SUPERBLOCK_STRIDE)
        g_seen.written_at = hb_host_now();
    if (io->offset >= strip_offset(0))
        g_seen.stripes[(io->offset - strip_offset(0)) / STRIP].compared = 0;
    if (!io->channel->stripes) {
        /* A target finds its members by their superblocks, so any device will do for it. */
        if (rules.slot_of[disk->medium] == NO_SLOT)
            VIOLATED("rule 2: a target wrote to medium %u, which is no member", disk->medium);
    } else if (slot == NO_SLOT) {
        if (g_seen.probed[number] != disk->medium)
            VIOLATED("rule 2: medium %u was zeroed in place of %u", disk->medium,
                     g_seen.probed[number]);
        const struct hb_admin *admin = &rig.array->admin;
        for (slot = admin->slot; admin->devices[slot - admin->slot] != io->device;) slot++;
        rules.slot_of[disk->medium] = slot;
        if (admin->grown) rules.medium_of[slot] = disk->medium;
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

static bool is_locked(uint32_t stripe) {
    const struct hb_request *request = rig.array->stripes.locks.buckets[stripe].first;
    while (request && request->lock.state != HB_LOCK_HELD) request = request->lock.next;
    return request;
}

static bool is_settled(uint32_t stripe) {
    struct hb_stripes *stripes = &rig.array->stripes;
    return !is_locked(stripe) && !hb_stripes_may_be_torn(stripes, stripe) &&
           !(model.unjudged_stripes >> stripe & 1);
}

static void check_stripe(uint32_t stripe, hb_set members) {
    const struct hb_layout *layout = rig_layout();
    const uint8_t *shards[HB_MAX_MEMBERS] = {0};
    uint8_t states[HB_MAX_MEMBERS];
    hb_set present = 0;
    HB_EACH(shard, layout->all) {
        uint32_t slot = rig_slot(stripe, (uint32_t)shard);
        if (!(members & hb_one(slot)) || (rules.damage[stripe].kind == DAMAGE_DATA &&
                                          rules.damage[stripe].medium == member_disk(slot)->medium))
            continue;
        shards[shard] = member_disk(slot)->bytes + strip_offset(stripe);
        present |= hb_one(shard);
    }
    HB_EACH(shard, layout->data & present) {
        uint32_t sector = rig_address(stripe, hb_count(layout->data & hb_first(shard))) / SECTOR;
        for (uint32_t at = 0; at < STRIP; at += SECTOR, sector++)
            if (!model_allows(sector, shards[shard] + at) &&
                !hb_bad_blocks_meet(&rig.array->metadata.bad_blocks,
                                    (struct hb_extent){sector, sector + 1}))
                VIOLATED("rule 3 or 4: member %u is current, and its sector %u is wrong",
                         rig_slot(stripe, (uint32_t)shard), sector);
    }
    hb_states(layout->member_count, present, 0, states);
    if (hierec_verify(layout->code, shards, layout->member_count, STRIP, states) ==
        HIEREC_ERR_CORRUPT)
        VIOLATED("rule 3 or 4: the current members disagree in stripe %u", stripe);
}

/* Rules 3 and 4. What a current member holds may be read at any time, except during a recovery. */
static void check_members(void) {
    if (!rules_array_is_up() || hb_stripes_are_recovering(&rig.array->stripes)) return;
    uint32_t due = 0;
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
        if (g_seen.current & ~g_seen.stripes[stripe].compared && is_settled(stripe))
            due |= 1u << stripe;
    hb_set members = 0;
    HB_EACH(slot, due ? g_seen.current : 0) {
        if (is_in_contact((uint32_t)slot)) members |= hb_one(slot);
    }
    HB_EACH(stripe, due) {
        if (!(members & ~g_seen.stripes[stripe].compared)) continue;
        check_stripe((uint32_t)stripe, members);
        g_seen.stripes[stripe].compared = members;
    }
}

void rules_note_change(hb_set slots) {
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++) g_seen.stripes[stripe].compared &= ~slots;
}

bool rules_damage_is_only_detected(uint32_t stripe) {
    const struct hb_layout *layout = hb_layout_widest(rig_layout());
    if (rules.damage[stripe].kind != DAMAGE_DATA) return false;
    uint32_t slot = rules.slot_of[rules.damage[stripe].medium];
    return layout->groups[layout->group_of[slot]].shape.parity == 1;
}

/* A sector that cannot be read is one more loss. Wrong bytes must also be found, which takes more.
 */
static bool is_at_risk(uint32_t stripe) {
    hb_set damaged = hb_one(rules.slot_of[rules.damage[stripe].medium]);
    switch (rules.damage[stripe].kind) {
    case DAMAGE_UNREADABLE: return !hb_layout_survives(rig_layout(), g_seen.current & ~damaged);
    case DAMAGE_DATA:
        return rig_layout()->all & ~g_seen.current & ~damaged ||
               rules_damage_is_only_detected(stripe);
    default: return false;
    }
}

static bool lacks_data(uint32_t stripe) {
    HB_EACH(shard, rig_layout()->data) {
        if (!(g_seen.current & hb_one(rig_slot(stripe, (uint32_t)shard)))) return true;
    }
    return false;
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
                          (lacks_data(stripe) || kind != DAMAGE_NONE);
        g_seen.stripes[stripe].is_at_risk = is_at_risk(stripe);
        if (is_in_hole) model.unjudged_stripes |= 1u << stripe;
        if (matters && !hb_layout_survives(rig_layout(), g_seen.current & ~hb_one(slot)))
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

/* A start takes back each member that it is given and that has missed no write. */
static void check_taken_back(void) {
    const struct hb_admin *admin = &rig.array->admin;
    HB_EACH(index, hb_first(admin->count)) {
        const struct hb_label *label = &admin->labels[index];
        uint32_t slot = label->superblock.slot;
        if (label->status == HB_SUPERBLOCK_VALID && !label->unreadable &&
            g_seen.to_take_back & hb_one(slot) &&
            ((struct disk *)admin->devices[index])->medium == rules.medium_of[slot] &&
            !(rig.array->members.online & hb_one(slot)))
            VIOLATED("member %u has missed no write, and was left out", slot);
    }
}

static void follow_idle_losses(hb_set lost) {
    struct hb_array *array = rig.array;
    g_seen.missed_nothing =
        (g_seen.missed_nothing | lost) & ~array->members.online & ~rules.retired;
    if (g_seen.written_at >= g_seen.flushed_at || array->members.failed ||
        array->metadata.superblock.needs_scrub || hb_stripes_are_recovering(&array->stripes))
        g_seen.missed_nothing = 0;
    g_seen.to_take_back =
        array->metadata.superblock.clean && !array->metadata.outdated ? g_seen.missed_nothing : 0;
}

/* Rule 6, as to time. */
static void check_delay(void) {
    uint64_t now = hb_host_now();
    if (now == g_seen.timed_at) return;
    g_seen.timed_at = now;
    uint64_t start = model_oldest_start();
    if (start == UINT64_MAX) return;
    uint64_t allowed = LONGEST_DELAY + (g_seen.unusable_at >= start ? rig.io_timeout : 0);
    /* A request may meet such disks one after another, and each has a timeout of its own. */
    for (uint32_t disk = 0; disk < rig.disk_count; disk++)
        if (rules.stuck_until[disk] >= start)
            allowed += HB_LEASES_FOR_AN_OPERATION * HB_DEFAULT_LEASE;
    if (now > start + allowed && now > rules.last_fault_at + allowed)
        VIOLATED("rule 6: a request has waited for %.1f s", (double)(now - start) / HB_SECOND);
}

/* Rule 6, as to success. */
static void request_ended(const struct hb_request *request, bool ok, uint64_t started_at) {
    rules.requests++;
    rules.refusals += !ok;
    if (request->kind == HB_FLUSH && !rig.journal) rules_note_change(first_disks());
    if (request->kind != HB_FLUSH && request->kind != HB_READ) {
        g_seen.stripes[request->stripe].compared = 0;
        g_seen.written_at = hb_host_now();
    }
    if (request->kind == HB_FLUSH && ok) g_seen.flushed_at = started_at;
    if (ok || g_seen.unusable_at >= started_at) return;
    bool is_excused = request->kind == HB_FLUSH
                          ? !rig.journal
                          : g_seen.stripes[request->stripe].at_risk_at >= started_at ||
                                model.unjudged_stripes >> request->stripe & 1 ||
                                (request->kind == HB_READ && hb_request_meets_bad_blocks(request));
    if (!is_excused) VIOLATED("rule 6: a request failed although the code survives");
}

void rules_check(void) {
    if (!rig.array || !rig.array->running) return;
    struct hb_array *array = rig.array;
    rig_follow_array();
    hb_set current = hb_members_current(&array->members);
    bool has_changed = current != g_seen.current || array->stripes.recoveries != g_seen.recoveries;
    if (!g_seen.recoveries)
        g_seen.bad_blocks = hb_extents_blocks(&array->metadata.bad_blocks.extents);
    if (g_seen.to_take_back && !g_seen.was_current) check_taken_back();
    follow_idle_losses(g_seen.current & ~current);
    g_seen.online = array->members.online;
    if (has_changed) {
        rules.retired &= ~(current & ~g_seen.current);
        rules_note_change(current & ~g_seen.current);
        g_seen.current = current;
        g_seen.was_current |= current;
        g_seen.recoveries = array->stripes.recoveries;
        g_seen.survives = hb_layout_survives(rig_layout(), current);
        excuse_stripes_past_the_code();
    }
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
        if (g_seen.stripes[stripe].is_at_risk) g_seen.stripes[stripe].at_risk_at = hb_host_now();
    if (!g_seen.survives || array->members.failed) g_seen.unusable_at = hb_host_now();
    check_members();
    check_bad_blocks();
    check_delay();
}

void rules_note_damage(uint32_t stripe, enum damage kind, uint32_t medium) {
    rules.damage[stripe].kind = kind;
    rules.damage[stripe].medium = medium;
    if (rig.array && rig.array->running) excuse_stripes_past_the_code();
}

void rules_forget_host(void) {
    g_seen.was_current = g_seen.current = g_seen.missed_nothing = 0;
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
