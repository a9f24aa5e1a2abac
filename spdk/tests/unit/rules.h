/* Checks the six rules of docs/spdk.md against the simulated disks, from outside the array. */
#ifndef RULES_H
#define RULES_H

#include "model.h"

#define NO_SLOT UINT32_MAX

enum damage { DAMAGE_NONE, DAMAGE_DATA, DAMAGE_UNREADABLE, DAMAGE_JOURNAL };

/* What the rules know of the world. The faults keep the first part up to date. */
struct rules {
    uint64_t last_fault_at;
    uint64_t stuck_until[HB_MAX_MEMBERS]; /* the last time at which each disk answers only checks */
    hb_set retired; /* slots whose member the operator has failed or replaced */
    struct {
        enum damage kind;
        uint32_t medium;
    } damage[STRIPES];

    uint32_t medium_of[HB_MAX_MEMBERS]; /* that each slot last wrote to */
    uint32_t slot_of[HB_MAX_MEMBERS];   /* that each medium belongs to, or NO_SLOT */
    uint64_t requests, refusals;        /* that ended, and that failed */
};

extern struct rules rules;

/* Call for a healthy new array. Rules 1 and 2 are then checked as requests and writes happen. */
void rules_begin(void);
void rules_end(void);

/* Checks the other rules. Call after every step. */
void rules_check(void);

/* Has these members compared with the model again, because their bytes may have changed by
 * something other than a write. */
void rules_note_change(hb_set slots);

/* Returns whether the stripe is corrupt in a group with one check, which cannot tell where. */
bool rules_damage_is_only_detected(uint32_t stripe);

/* Takes note of damage to a medium that belongs to a slot. A stripe has only one at a time. */
void rules_note_damage(uint32_t stripe, enum damage kind, uint32_t medium);

/* Call when the host has stopped or crashed. */
void rules_forget_host(void);

/* Returns whether the array is in service, which includes failed and recovering. */
bool rules_array_is_up(void);

#endif
