/* Little-endian integers in stored blocks. */
#ifndef HB_BYTES_H
#define HB_BYTES_H

#include <stdint.h>

static inline void hb_put(uint8_t *at, int width, uint64_t value) {
    for (int i = 0; i < width; i++) at[i] = (uint8_t)(value >> 8 * i);
}

static inline uint32_t hb_get32(const uint8_t *at) {
    return at[0] | at[1] << 8 | at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline uint64_t hb_get64(const uint8_t *at) {
    return hb_get32(at) | (uint64_t)hb_get32(at + 4) << 32;
}

#endif
