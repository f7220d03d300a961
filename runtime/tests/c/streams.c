/* Copies its input to its output, through the runtime or, given an argument, through C. */
#include "compiled.h"

int read_char(void), getchar(void), putchar(int), arg_count(void);
void print_char(int);

int main(void) {
    int byte;
    if (arg_count()) {
        while ((byte = getchar()) >= 0)
            putchar(byte);
    } else {
        while ((byte = read_char()) >= 0)
            print_char(byte);
    }
    return 0;
}
