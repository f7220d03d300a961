/* CRC-32, a byte at a time, from a table that the first call makes. */
#include "png.h"

#define POLYNOMIAL 0xedb88320

PLAIN_BSS static uint32_t table[256];

static void make_table(void) {
    for (unsigned byte = 0; byte < COUNT(table); byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
        table[byte] = crc;
    }
}

uint32_t png_crc(const uint8_t *bytes, size_t count) {
    if (!table[1]) make_table();
    uint32_t crc = UINT32_MAX;
    for (size_t at = 0; at < count; at++)
        crc = crc >> 8 ^ table[(uint8_t)crc ^ bytes[at]];
    return ~crc;
}
