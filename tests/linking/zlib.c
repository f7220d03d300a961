/* A round trip through a real third-party library. */
#include <stdio.h>
#include <string.h>
#include <zlib.h>

int main(void) {
    static unsigned char text[9000], packed[9000], unpacked[9000];
    for (size_t i = 0; i < sizeof text; i++) text[i] = "123456789"[i % 9];
    uLongf packed_size = sizeof packed, unpacked_size = sizeof unpacked;
    if (compress(packed, &packed_size, text, sizeof text) != Z_OK) return 1;
    if (uncompress(unpacked, &unpacked_size, packed, packed_size) != Z_OK) return 2;
    printf("%lx %d %d\n", crc32(0, text, 9), packed_size < 100, memcmp(text, unpacked, sizeof text));
    return 0;
}
