/* C0's libraries across the documented interface. It reads the words of its input into an array of
 * strings, and copies the PNG file that `-i` names to the one that `-o` names. */
#include "compiled.h"

#define C0(name) __asm__("c0." #name)

typedef const char *string;
struct args {
    int argc;
    string *argv;
};

void println(string) C0(println);
string readline(void) C0(readline);
int eof(void) C0(eof);
string join(string, string) C0(string_join);
string fromchar(int) C0(string_fromchar);
int *to_chararray(string) C0(string_to_chararray);
string *parse_tokens(string) C0(parse_tokens);
void args_string(string, string *) C0(args_string);
struct args *args_parse(void) C0(args_parse);
struct image *image_load(string) C0(image_load);
void image_save(struct image *, string) C0(image_save);

static int length(const void *counted) {
    return ((const int *)counted)[-1];
}

static string *string_option(char letter) {
    string *place = allocate(1, sizeof *place, POINTERS, &source, 1);
    args_string(join(fromchar('-'), fromchar(letter)), place);
    return place;
}

int main(void) {
    string *input = string_option('i');
    string *output = string_option('o');
    CHECK(args_parse()->argc == 0);
    if (*input) {
        image_save(image_load(*input), *output);
        return 0;
    }
    string text = 0;
    while (!eof())
        text = join(join(text, readline()), fromchar(' '));
    int *characters = to_chararray(text);
    CHECK(length(characters) == length(text) + 1 && characters[1] == text[1]);
    string *words = parse_tokens(text);
    for (int index = length(words) - 1; index >= 0; index--)
        println(words[index]);
    return 0;
}
