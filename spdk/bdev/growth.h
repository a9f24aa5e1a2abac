/* Opens the members of a new group on every channel and offers them to the array. Announces the new
 * size once the growth has ended. */
#ifndef HB_GROWTH_H
#define HB_GROWTH_H

#include "params.h"
#include "vbdev_state.h"

void growth_start(struct vbdev *vbdev, const hierec_group *group, const struct params_names *names,
                  bool force, hb_admin_done *done, void *arg);

/* Call every tick while the bdev is online. */
void growth_announce(struct vbdev *vbdev);

#endif
