/* Writes what the partial members lack. Runs on the home channel. */
#ifndef HB_REBUILD_H
#define HB_REBUILD_H

#include "host.h"

/* Has a member that is away join as partial, under a new id. Call between updates of the
 * superblocks, with its loss on record. It then gets the stripes that the history says it lacks. */
void hb_rebuild_admit(struct hb_array *array, uint32_t place);

/* Returns true when no stripe is in flight. */
bool hb_rebuild_advance(struct hb_array *array);

#endif
