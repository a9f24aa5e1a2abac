/* The outcome of an administrative call: a negative errno and a sentence for the operator. */
#ifndef HB_ERROR_H
#define HB_ERROR_H

struct hb_error {
    int code;
    char text[320];
};

/* Fills in the error and returns `code`. */
int hb_fail(struct hb_error *error, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
