#include "faults.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "remote.h"

/* Only an outage of this length loses a cache or swaps disks: docs/spdk.md states that window. */
#define SHORTEST_RESTART HB_SECOND
#define MOST_OUTAGES 4

/* Disks that cannot be reached for a while, and what they have been through when they are back. */
struct outage {
    hb_set disks;
    uint64_t until;
    bool is_removal; /* the host is told that the bdevs are gone */
    bool is_stuck;   /* the disks still answer checks */
    bool loses_power;
    hb_set swapped; /* two disks, or none */
};

static struct world {
    struct outage outages[MOST_OUTAGES];
    hb_set unreachable, removed, full;
    uint64_t full_until, restart_at;
    uint32_t disk_of[HB_MAX_MEMBERS]; /* each slot's last device */
    hb_set looked_for;                /* slots whose bdev the host takes back when it reappears */
    uint64_t look_again_at[HB_MAX_MEMBERS];
    bool has_damaged_superblock;
    bool damage_met_an_update; /* which may tear the other copy, or has done so */
    uint32_t damaged_medium;
} g_world;

__attribute__((format(printf, 1, 2))) static void tell(const char *format, ...) {
    rules.last_fault_at = hb_host_now();
    if (!getenv("HIEREC_TEST_LOG")) return;
    va_list args;
    va_start(args, format);
    printf("%8.2f world: ", (double)hb_host_now() / HB_SECOND);
    vprintf(format, args);
    va_end(args);
    putchar('\n');
}

static uint32_t some_slot(void) { return below(rig.member_count); }

static uint32_t disk_with(uint32_t medium) {
    uint32_t disk = 0;
    while (rig.disks[disk].medium != medium) disk++;
    return disk;
}

/* Returns one member's disk, a few neighbours, or all those of a group. */
static hb_set some_disks(void) {
    uint32_t first = some_slot(), count = below(2) ? 1 : 2 + below(2);
    if (below(4) == 0) {
        const hierec_group *group = rig.plan->groups;
        for (first = 0, count = below(rig.group_count); count--; group++)
            first += group->data + group->parity;
        count = group->data + group->parity;
    }
    hb_set disks = 0;
    while (count--) disks |= hb_one(g_world.disk_of[(first + count) % rig.member_count]);
    return disks;
}

static void begin_outage(struct outage outage, uint64_t shortest, const char *what) {
    struct outage *entry = g_world.outages;
    while (entry < g_world.outages + MOST_OUTAGES && entry->disks) entry++;
    if (entry == g_world.outages + MOST_OUTAGES || outage.disks & g_world.unreachable) return;
    uint64_t length = shortest + below(below(8) ? 2 * HB_SECOND : 15 * HB_SECOND);
    bool resends = !outage.is_removal && !outage.is_stuck && below(3);
    tell("%s of disks %#llx for %.2f s%s", what, (unsigned long long)outage.disks,
         (double)length / HB_SECOND, resends ? ", with resending" : "");
    /* The operator gives force only for a start that sees every disk. */
    if (rig.array && !rig.array->running) rig.array->admin.force = false;
    outage.until = hb_host_now() + length;
    *entry = outage;
    g_world.unreachable |= outage.disks;
    if (outage.is_removal) g_world.removed |= outage.disks;
    HB_EACH(disk, outage.disks) {
        rig.disks[disk].is_stuck = outage.is_stuck;
        if (outage.is_stuck)
            rules.stuck_until[disk] = outage.until;
        else
            disk_cut_path(&rig.disks[disk], resends);
    }
}

static bool targets_are_idle(hb_set disks) {
    HB_EACH(disk, disks) {
        if (!remote_is_idle((uint32_t)disk)) return false;
    }
    return true;
}

static void swap_disks(uint32_t a, uint32_t b) {
    disk_swap(&rig.disks[a], &rig.disks[b]);
    remote_rescan(a);
    remote_rescan(b);
}

static void end_outage(struct outage *outage) {
    if (!targets_are_idle(outage->disks)) return;
    tell("disks %#llx are back", (unsigned long long)outage->disks);
    if (outage->swapped)
        swap_disks(hb_lowest(outage->swapped), hb_lowest(outage->swapped & (outage->swapped - 1)));
    HB_EACH(disk, outage->disks) {
        if (outage->loses_power) disk_lose_power(&rig.disks[disk]);
        remote_rescan((uint32_t)disk);
        rig.disks[disk].is_hanging = rig.disks[disk].is_unreachable = rig.disks[disk].is_stuck =
            false;
    }
    rules_note_change(first_disks());
    g_world.unreachable &= ~outage->disks;
    g_world.removed &= ~outage->disks;
    outage->disks = 0;
}

static void hang(void) { begin_outage((struct outage){.disks = some_disks()}, 0, "a hang"); }

/* It outlasts the timeout of an operation by more than rule 6 allows. That takes long to simulate,
 * so it is rare. */
static void get_stuck(void) {
    if (below(8)) return;
    begin_outage((struct outage){.disks = some_disks(), .is_stuck = true},
                 3 * HB_LEASES_FOR_AN_OPERATION * HB_DEFAULT_LEASE / 2, "a stall");
}

void faults_remove_bdevs(void) {
    begin_outage(
        (struct outage){.disks = some_disks(), .is_removal = true, .loses_power = below(2)}, 1,
        "a removal");
}

static void cut_target_power(void) {
    begin_outage((struct outage){.disks = some_disks(), .loses_power = true}, SHORTEST_RESTART,
                 "a power cut");
}

/* Returns a slot's device and the one that has its medium now, if there is such a pair. */
static hb_set misplaced_pair(void) {
    HB_EACH(slot, first_disks()) {
        uint32_t disk = disk_with(rules.medium_of[slot]);
        if (disk != g_world.disk_of[slot] && rules.slot_of[rules.medium_of[slot]] == slot)
            return hb_one(disk) | hb_one(g_world.disk_of[slot]);
    }
    return 0;
}

static void swap(void) {
    hb_set pair = misplaced_pair();
    if (!pair || below(4) == 0)
        pair = hb_one(g_world.disk_of[some_slot()]) | hb_one(below(rig.member_count + 1));
    if (hb_count(pair) != 2) return;
    struct outage outage = {
        .disks = pair | (below(2) ? some_disks() : 0), .loses_power = below(2), .swapped = pair};
    begin_outage(outage, SHORTEST_RESTART, "a swap");
}

static void interrupt_writes(void) {
    rig.disks[g_world.disk_of[some_slot()]].interruptions = below(6);
}

static void set_full(hb_set disks) {
    for (uint32_t disk = 0; disk < rig.disk_count; disk++)
        rig.disks[disk].fail_writes = disks & hb_one(disk);
    g_world.full = disks;
    tell("the full disks are %#llx", (unsigned long long)disks);
}

static void fill_disks(void) {
    set_full(some_disks());
    g_world.full_until = hb_host_now() + below(3 * HB_SECOND);
}

static void flip_bit(struct disk *disk, uint64_t at) {
    uint8_t bit = (uint8_t)(1 << below(8));
    disk->bytes[at] ^= bit;
    disk->flushed[at] ^= bit;
}

static void damage_data(void) {
    uint32_t stripe = below(2), medium = rules.medium_of[some_slot()];
    struct disk *disk = &rig.disks[disk_with(medium)];
    uint64_t at = strip_offset(stripe) + below(STRIP / SECTOR) * SECTOR;
    /* Without `verify`, members are trusted: only a sector that cannot be read is noticed. */
    bool is_silent = rig.verify && below(4);
    if (rules.damage[stripe].kind || (!is_silent && disk->bad_sector)) return;
    tell("medium %u is %s in stripe %u", medium, is_silent ? "corrupt" : "unreadable", stripe);
    if (!is_silent)
        disk->bad_sector = at;
    else if (below(2))
        disk_scribble(disk, at, SECTOR);
    else
        flip_bit(disk, at + below(SECTOR));
    rules_note_damage(stripe, is_silent ? DAMAGE_DATA : DAMAGE_UNREADABLE, medium);
}

/* Takes the first entry of a change that it finds from a random position on. It must be whole, or
 * its bytes could be those of a later entry, for another stripe. */
static void damage_journal(void) {
    const uint32_t blocks = HB_HEADER_SIZE / HB_ENTRY_HEADER;
    uint32_t slot = some_slot(), medium = rules.medium_of[slot];
    struct disk *disk = &rig.disks[disk_with(medium)];
    for (uint32_t block = below(blocks), left = blocks; left--; block = (block + 1) % blocks) {
        struct hb_entry entry;
        uint64_t at = (uint64_t)block * HB_ENTRY_HEADER;
        if (!hb_entry_decode(disk->bytes + at, slot, &entry) || entry.kind == HB_ENTRY_OPENING ||
            rules.damage[entry.stripe].kind || !hb_entry_is_whole(disk->bytes + at, &entry))
            continue;
        tell("medium %u has a bad journal entry for stripe %u", medium, (unsigned)entry.stripe);
        bool in_shard = entry.kind == HB_ENTRY_SHARD && below(2);
        flip_bit(disk, at + (in_shard ? HB_ENTRY_HEADER + below(entry.len) : below(68)));
        rules_note_damage((uint32_t)entry.stripe, DAMAGE_JOURNAL, medium);
        return;
    }
}

static bool is_whole_superblock(const uint8_t *bytes) {
    struct hb_superblock sb;
    return hb_superblock_decode(bytes, &sb) == HB_SUPERBLOCK_VALID;
}

static void damage_superblock(void) {
    if (g_world.has_damaged_superblock) return;
    uint32_t medium = rules.medium_of[some_slot()];
    struct disk *disk = &rig.disks[disk_with(medium)];
    uint64_t copy = below(2) * HB_SUPERBLOCK_STRIDE, other = copy ^ HB_SUPERBLOCK_STRIDE;
    tell("medium %u has a bad copy of its superblock", medium);
    flip_bit(disk, copy + below(below(2) ? 128 : HB_SUPERBLOCK_SIZE));
    g_world.has_damaged_superblock = true;
    g_world.damaged_medium = medium;
    g_world.damage_met_an_update =
        (rig.array && rig.array->metadata.writing) || !is_whole_superblock(disk->bytes + other) ||
        memcmp(disk->bytes + other, disk->flushed + other, HB_SUPERBLOCK_SIZE);
}

static void host_went_down(void) {
    rules_forget_host();
    g_world.looked_for = 0;
    g_world.restart_at = hb_host_now() + (below(2) ? 0 : below(HB_SECOND));
}

/* Without the journal a crash opens the write hole, which test_crash.c covers. */
static void crash_host(void) {
    if (!rig.array || !rig.journal) return;
    rig.keeps_power = below(2) ? 0 : test_random();
    tell("the host crashes, and disks %#llx keep their power",
         (unsigned long long)(rig.keeps_power & hb_first(rig.disk_count)));
    rig_crash();
    if (rig.offload) remote_crash();
    host_went_down();
}

/* docs/spdk.md leaves an outage during a stall out of the promises. */
static void stall_host(void) {
    if (g_world.unreachable || rig.busy) return;
    tell("the host stalls");
    sim_stall(below(2 * HB_SECOND));
}

static void stop_host(void) {
    if (!rules_array_is_up() || model.in_flight || !rig.journal) return;
    tell("the host stops");
    rig_begin_stop();
}

static bool is_free(uint32_t disk) {
    HB_EACH(slot, first_disks()) {
        if (rig.array->members.devices[slot] == &rig.disks[disk].device) return false;
    }
    return !rig.disks[disk].is_releasing && !(g_world.removed & hb_one(disk));
}

/* Returns whether the disk is free, and neither holds nor stands for any of these members. */
static bool is_unused(uint32_t disk, hb_set slots) {
    HB_EACH(slot, slots) {
        if (g_world.disk_of[slot] == disk || rules.medium_of[slot] == rig.disks[disk].medium)
            return false;
    }
    return is_free(disk);
}

/* Uses the slot's old disk or any other. */
static void replace(uint32_t slot) {
    uint32_t disk = below(2) ? g_world.disk_of[slot] : below(rig.disk_count);
    if (!is_unused(disk, first_disks() & ~hb_one(slot))) return;
    tell("the operator puts disk %u in slot %u", disk, slot);
    rules.retired |= hb_one(slot);
    rig_begin_replace(slot, disk);
}

void faults_refill_a_slot(void) {
    uint32_t slot = some_slot();
    for (uint32_t left = rig.member_count; left-- && rules_array_is_up() && !rig.busy;
         slot = (slot + 1) % rig.member_count)
        if (!rig.array->members.devices[slot] &&
            (!(g_world.looked_for & hb_one(slot)) || below(8) == 0))
            replace(slot);
}

static void operate(void) {
    struct hb_error error;
    uint32_t slot = some_slot(), choice = below(3);
    if (!rules_array_is_up() || rig.busy) return;
    if (choice == 0) {
        replace(slot);
    } else if (choice == 1) {
        hb_scrub_start(&rig.array->scrub, &error);
    } else if (!hb_array_fail_member(rig.array, slot, &error)) {
        tell("the operator fails member %u", slot);
        rules.retired |= hb_one(slot);
        g_world.looked_for &= ~hb_one(slot);
    }
}

bool faults_add_group(void) {
    if (!rules_array_is_up() || rig.busy || rig.group_count == rig.plan->group_count ||
        hb_members_added(&rig.array->members))
        return false;
    const hierec_group *group = &rig.plan->groups[rig.group_count];
    uint32_t *disks = g_world.disk_of + rig.member_count, count = 0;
    for (uint32_t disk = rig.member_count;
         disk < rig.disk_count && count < group->data + group->parity; disk++)
        if (is_unused(disk, first_disks())) disks[count++] = disk;
    if (count < group->data + group->parity) return false;
    tell("the operator adds group %u, from disk %u on", rig.group_count, disks[0]);
    rig_begin_add_group(disks);
    return true;
}

void faults_inject(void) {
    static void (*const faults[])(void) = {hang,
                                           get_stuck,
                                           faults_remove_bdevs,
                                           faults_remove_bdevs,
                                           cut_target_power,
                                           cut_target_power,
                                           swap,
                                           interrupt_writes,
                                           fill_disks,
                                           damage_data,
                                           damage_journal,
                                           damage_superblock,
                                           crash_host,
                                           crash_host,
                                           stall_host,
                                           stop_host,
                                           operate,
                                           faults_refill_a_slot,
                                           faults_refill_a_slot,
                                           faults_refill_a_slot};
    faults[below(sizeof faults / sizeof *faults)]();
}

/* A start finds the members wherever they are. No two slots are left with the same device. */
static void move_slot(uint32_t slot, uint32_t disk) {
    HB_EACH(other, first_disks()) {
        if (g_world.disk_of[other] == disk) g_world.disk_of[other] = g_world.disk_of[slot];
    }
    g_world.disk_of[slot] = disk;
}

/* Does what bdev/ does: reports removed bdevs, and offers them again when they reappear. */
static void act_as_host(void) {
    struct hb_members *members = &rig.array->members;
    HB_EACH(slot, members->attached) {
        uint32_t disk = (uint32_t)(member_disk(slot) - rig.disks);
        if (disk != g_world.disk_of[slot]) move_slot((uint32_t)slot, disk);
        g_world.looked_for &= ~hb_one(slot);
        if (!(g_world.removed & hb_one(disk))) continue;
        g_world.looked_for |= hb_one(slot);
        hb_array_removed(rig.array, members->devices[slot]);
    }
    HB_EACH(slot, g_world.looked_for) {
        if (!rules_array_is_up() || rig.busy || members->devices[slot] ||
            !is_free(g_world.disk_of[slot]) || hb_host_now() < g_world.look_again_at[slot])
            continue;
        g_world.look_again_at[slot] = hb_host_now() + below(HB_SECOND);
        rig_begin_return((uint32_t)slot, g_world.disk_of[slot]);
    }
}

/* However short a removal is, the host tells the array of it. */
static bool is_unreported(const struct outage *outage) {
    HB_EACH(slot, outage->is_removal && rig.array ? rig.array->members.attached : 0) {
        if (outage->disks & hb_one((uint32_t)(member_disk(slot) - rig.disks))) return true;
    }
    return false;
}

void faults_advance(void) {
    uint64_t now = hb_host_now();
    for (struct outage *outage = g_world.outages; outage < g_world.outages + MOST_OUTAGES; outage++)
        if (outage->disks && now >= outage->until && !is_unreported(outage)) end_outage(outage);
    if (g_world.full && now >= g_world.full_until) set_full(0);

    if (rig.array && rig.array->members.stopping && !rig.array->stopped) {
        tell("the array has stopped: %s", rig.error.code ? rig.error.text : "as it was told");
        rig_stop();
        host_went_down();
        g_world.restart_at += HB_SECOND / 2;
    } else if (rig.array) {
        act_as_host();
    } else if (now >= g_world.restart_at) {
        /* With every disk there, the operator knows that no other part of the array has run. */
        rig.force = rig.error.code == -ESTALE && !g_world.unreachable && !misplaced_pair();
        rig.assembly.upgrade = below(4) == 0;
        tell("the host starts%s%s", rig.force ? " with force" : "",
             rig.assembly.upgrade ? " with upgrade" : "");
        rig_begin_assemble(hb_first(rig.disk_count) & ~g_world.removed);
        rig.force = false;
    }
}

bool faults_end(void) {
    g_world.full_until = 0;
    if (g_world.unreachable || g_world.full) return false;
    hb_set pair = misplaced_pair();
    if (pair)
        begin_outage((struct outage){.disks = pair, .swapped = pair}, SHORTEST_RESTART,
                     "a swap back");
    return !pair;
}

static bool has_lost_both_superblocks(void) {
    uint32_t medium = g_world.damaged_medium;
    const uint8_t *bytes = rig.disks[disk_with(medium)].bytes;
    return g_world.damage_met_an_update && rules.medium_of[rules.slot_of[medium]] == medium &&
           !is_whole_superblock(bytes) && !is_whole_superblock(bytes + HB_SUPERBLOCK_STRIDE);
}

bool faults_excuse_an_array_that_is_down(void) {
    bool has_bad_entry = false;
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
        has_bad_entry |=
            rules.damage[stripe].kind == DAMAGE_JOURNAL && model.unjudged_stripes >> stripe & 1;
    bool is_in_write_hole =
        !rig.journal && rig.array->members.failed &&
        hb_layout_data_members(rig_layout()) & ~rig.array->metadata.superblock.current;
    return has_bad_entry || is_in_write_hole || has_lost_both_superblocks();
}

void faults_begin(void) {
    g_world = (struct world){0};
    tell("%u members in %u groups; format %u, rotation %d, verify %d, journal %d, offload %d",
         rig.member_count, rig.group_count, rig.array->metadata.format, rig.rotates, rig.verify,
         rig.journal, rig.offload);
    HB_EACH(slot, first_disks()) {
        g_world.disk_of[slot] = (uint32_t)slot;
    }
    for (uint32_t disk = rig.disk_count - SPARES; rig.offload && disk < rig.disk_count; disk++)
        remote_wrap(disk % (uint32_t)rig.plan->group_count, disk);
}
