/* Text as lines, for stdin and for files.
 *
 * A byte-order mark is dropped, and text that it marks as UTF-16 is turned into UTF-8. All other
 * bytes pass as they are.
 */
#pragma once

#include "c0.h"

/* All but the first field start as zero. */
struct reader {
    /* The next raw byte. Once it has given EOF it is not called again. */
    int (*get_byte)(struct reader *);
    enum { UNDECIDED, BYTES, UTF_16_LITTLE, UTF_16_BIG } encoding;
    bool is_drained;
    /* A unit of UTF-16 that was read in vain, in search of a pair's second half. */
    bool has_held_unit;
    int held_unit;
    /* Decoded bytes that have not been taken. */
    uint8_t queue[4];
    unsigned next, end;
};

/* Whether no byte is left. It may wait for input. */
bool is_at_end(struct reader *reader) PRIVATE(is_at_end);
/* Reads up to a LF, and drops that and every CR and NUL. Sets `met_end` if there was no LF. */
string read_line(struct reader *reader, bool *met_end) PRIVATE(read_line);
