/* Writes what the rebuilding members lack. Runs on the home channel. */
#ifndef HB_REBUILD_H
#define HB_REBUILD_H

#include "sweep/sweep.h"

/* Has a member that is offline join as rebuilding, under a new id. Call between updates of the
 * superblocks, with its loss recorded. It then gets the stripes that the dirty log says it lacks.
 */
void hb_rebuild_admit(struct hb_sweep *rebuild, uint32_t slot);

/* Returns true when no stripe is in flight. */
bool hb_rebuild_advance(struct hb_sweep *rebuild);

#endif
