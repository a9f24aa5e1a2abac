/* An array on simulated disks, and its life from create to stop or crash. */
#ifndef RIG_H
#define RIG_H

#include "lifecycle/array.h"
#include "sim.h"
#include "test.h"

#define STRIP 4096u
#define STRIPES 6u
#define CHANNELS 3u
#define SPARES 8u

struct plan {
    size_t group_count;
    hierec_group groups[4];
};

extern const struct plan TWO_621, TWO_631, UNEQUAL, RS_4_2, MIRROR;

/* A different plan for each small number. */
const struct plan *some_plan(uint32_t number);

/* For the next rig_init only. */
extern struct rig_next {
    bool rotates;
    uint32_t later_groups; /* so many of the plan's last groups are left out, to be added */
} rig_next;

struct rig {
    const struct plan *plan;
    bool rotates;
    uint32_t group_count, member_count; /* so far, with a group that is being added */
    uint32_t disk_count;
    uint32_t stripe_buffers;
    bool verify, force; /* for the next start or replace */
    bool journal;       /* for the next create */
    bool offload;       /* for the next start */
    uint64_t journal_size;
    uint64_t io_timeout;         /* for the next start */
    hb_set keeps_power;          /* the disks whose caches survive a crash of the host */
    struct hb_assembly assembly; /* for the next assemble */
    struct disk disks[HB_MAX_MEMBERS + SPARES];

    struct hb_array *array; /* NULL when stopped */
    struct hb_channel channels[CHANNELS];
    bool busy;             /* an administrative call is running */
    struct hb_error error; /* of the last one */
};

extern struct rig rig;

/* Makes a disk for each member, and the spares. The journal is off. */
void rig_init(const struct plan *plan, uint32_t block_size);
void rig_fini(void);

/* Makes the disks larger, for a journal with room of its own. Call before the create. */
void rig_give_journal_room(void);

/* rig_init, rig_create and a model of the empty array. */
void rig_start(const struct plan *plan, bool verify);

/* The same, with or without the journal as the seed has it; and with it. */
void rig_start_either(const struct plan *plan, uint32_t seed);
void rig_start_journaled(const struct plan *plan, bool verify);

/* Rewrites the superblocks of a stopped array in an earlier format. */
void rig_turn_into_format(uint32_t format);

/* These begin a call. rig_wait runs until it has ended and returns its code; an array that did not
 * start is stopped. */
void rig_begin_create(const struct hb_shape *shape, struct hb_device **devices, size_t count);
void rig_begin_assemble(hb_set disks);
void rig_begin_replace(uint32_t slot, uint32_t disk);
void rig_begin_return(uint32_t slot, uint32_t disk); /* as the host does when a bdev reappears */
void rig_begin_add_group(const uint32_t *disks); /* the plan's next; with NULL, on its own disks */
int rig_wait(void);

/* Takes the counts of groups and members from a running array. rig_wait does so too. */
void rig_follow_array(void);

int rig_create(void);
int rig_assemble(hb_set disks); /* in random order */
int rig_replace(uint32_t slot, uint32_t disk);
void rig_scrub(void);

void rig_begin_stop(void);
void rig_stop(void);
void rig_crash(void);

/* The disk dies, and the host says so. */
void rig_remove(uint32_t slot);

/* Flips a bit in the disk's copy of the journal entry that holds these bytes of its first strip. */
void rig_damage_entry(struct disk *disk, uint32_t column, bool in_header);

static inline const struct hb_layout *rig_layout(void) { return hb_array_layout(rig.array); }

/* These two work out where things lie as docs/format.md has it, without the array's help. The first
 * returns the slot of a stripe's shard, and the second the address of its nth strip of data. */
uint32_t rig_slot(uint64_t stripe, uint32_t shard);
uint64_t rig_address(uint64_t stripe, uint32_t strip);

static inline struct disk *member_disk(uint32_t slot) {
    return (struct disk *)rig.array->members.devices[slot];
}

static inline uint64_t strip_offset(uint64_t stripe) {
    return HB_HEADER_SIZE + rig.journal_size + stripe * STRIP;
}

static inline hb_set first_disks(void) { return hb_first(rig.member_count); }

/* Fills `devices` with the first disks, in order. */
void rig_devices(struct hb_device **devices);

void rig_reset_counts(void);
uint32_t rig_reads(hb_set disks);
uint32_t rig_writes(hb_set disks);

/* All members are current, and what they store is a codeword of the plan's code. */
void rig_check_parity(void);

#define CHECK_REFUSED(call, expected_code, words)                                                  \
    do {                                                                                           \
        CHECK_EQ(call, expected_code);                                                             \
        if (!strstr(rig.error.text, words)) test_fail(__FILE__, __LINE__, "%s", rig.error.text);   \
    } while (0)

#endif
