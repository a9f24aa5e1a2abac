/* Opens replacements on every channel and offers them to the array, one at a time. */
#ifndef HB_REPLACEMENT_H
#define HB_REPLACEMENT_H

#include "vbdev_state.h"

void replacement_start(struct vbdev *vbdev, uint32_t slot, const char *base_name,
                       enum hb_replacement kind, hb_admin_done *done, void *arg);

/* Takes a member back whose bdev was removed, if that has appeared again. */
void replacement_look_for_returns(struct vbdev *vbdev);

/* Notes the names of the members that the array holds. */
void replacement_note_names(struct vbdev *vbdev);

#endif
