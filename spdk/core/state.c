#include "state.h"

#include <errno.h>

void hb_array_kick(struct hb_array *array) {
    if (array->stopping && !array->stopped) return;
    atomic_fetch_add(&array->kicks, 1);
    hb_host_post(array->home, array->advance, array);
}

int hb_array_check_usable(const struct hb_array *array, struct hb_error *error) {
    if (array->failed)
        return hb_fail(error, -EIO, "the array has lost too many members: bring them back");
    if (array->stopping) return hb_fail(error, -ESHUTDOWN, "the array is stopping");
    return 0;
}
