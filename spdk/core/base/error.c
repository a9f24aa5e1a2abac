#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

int hb_fail(struct hb_error *error, int code, const char *format, ...) {
    va_list args;
    va_start(args, format);
    vsnprintf(error->text, sizeof error->text, format, args);
    va_end(args);
    return error->code = code;
}
