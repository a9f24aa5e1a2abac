/* Decides, as an array starts, which members that are not current it takes back, and what they
 * still hold. That needs superblock format 3. */
#ifndef HB_REJOIN_H
#define HB_REJOIN_H

#include "lifecycle/state.h"

/* Returns whether a device of the assembly is the disk of its slot, and can have its rebuild begun
 * or continued. */
bool hb_rejoin_is_allowed(const struct hb_array *array, uint32_t index);

/* Fills in the dirty log, and notes the members that may return. `present` are current, and
 * `rejoining` are here but are not.
 *
 * `may_part` says that the absent members may have newer data. They are then not taken back, and
 * the array gets a new lineage, so that they do not take its members back either. */
void hb_rejoin_prepare(struct hb_array *array, hb_set present, hb_set rejoining, bool may_part);

#endif
