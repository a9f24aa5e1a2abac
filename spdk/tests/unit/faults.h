/* Everything that can happen to the rig's array, and what its host and operator do about it. */
#ifndef FAULTS_H
#define FAULTS_H

#include "rules.h"

void faults_begin(void);

/* Lets one random thing happen. Its effects may last, and overlap with those of the next. */
void faults_inject(void);

/* Lets one kind of thing happen: the bdevs of some members go away for a while. */
void faults_remove_bdevs(void);

/* Has the operator add the plan's next group, if there is one and it can be done. Returns whether
 * so. */
bool faults_add_group(void);

/* Ends the faults whose time is up, and restarts the host if it is down. Call after every step. */
void faults_advance(void);

/* Works towards a world with no fault, and with each disk in its place. Returns true once it is. */
bool faults_end(void);

/* Gives an empty slot a disk, as an operator would. */
void faults_refill_a_slot(void);

/* Returns whether a stated limit applies: a damaged journal entry with no redundancy left, a
 * superblock that was damaged while an update tore the other copy, or the write hole of an array
 * without the journal. */
bool faults_excuse_an_array_that_is_down(void);

#endif
