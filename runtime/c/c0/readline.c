/* The input of C0's <conio>. */
#include "reader.h"

static int get_input_byte(UNUSED struct reader *reader) {
    return get_byte();
}

static struct reader input = {.get_byte = get_input_byte};
static bool has_met_end;

C0_FUNCTION(c0_bool, eof, (void)) {
    return has_met_end;
}

C0_FUNCTION(string, readline, (void)) {
    return read_line(&input, &has_met_end);
}
