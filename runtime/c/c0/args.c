/* C0's <args>. */
#include "c0.h"

enum kind { FLAG, INT, STRING };

struct option {
    string name;
    enum kind kind;
    void *place;
    const struct option *earlier;
};

/* The newest, which hides any earlier one of its name. */
static const struct option *options;

/* As the header declares it. */
struct args {
    int argc;
    string *argv;
};

static void add_option(const uintptr_t *caller, const char *function, struct option option) {
    if (!option.place) abort_call(caller, "%s: the pointer is NULL", function);
    struct option *newest = new_object(sizeof *newest, MAY_HOLD_POINTERS);
    *newest = option;
    options = newest;
}

C0_FUNCTION(void, args_flag, (string name, c0_bool *place)) {
    add_option(CALLER, "args_flag", (struct option){name, FLAG, place, options});
}

C0_FUNCTION(void, args_int, (string name, int *place)) {
    add_option(CALLER, "args_int", (struct option){name, INT, place, options});
}

C0_FUNCTION(void, args_string, (string name, string *place)) {
    add_option(CALLER, "args_string", (struct option){name, STRING, place, options});
}

static const struct option *find_option(const char *word) {
    const struct option *option = options;
    while (option && !is_text(option->name, word))
        option = option->earlier;
    return option;
}

static string copy_word(const char *word) {
    return copy_string(word, text_length(word));
}

/* Returns whether the word, which is null past the last one, is fit for the option. */
static bool store_value(const struct option *option, const char *word) {
    if (!word) return false;
    if (option->kind == INT) return scan_int(word, text_length(word), 10, option->place);
    *(string *)option->place = copy_word(word);
    return true;
}

C0_FUNCTION(struct args *, args_parse, (void)) {
    string *others = new_array(process.argument_count, sizeof *others, MAY_HOLD_POINTERS);
    int count = 0;
    for (int index = 1; index < process.argument_count; index++) {
        const struct option *option = find_option(process.arguments[index]);
        if (!option) {
            others[count++] = copy_word(process.arguments[index]);
        } else if (option->kind == FLAG) {
            *(c0_bool *)option->place = true;
        } else {
            index++;
            if (!store_value(option, process.arguments[index])) return NULL;
        }
    }
    struct args *args = new_object(sizeof *args, MAY_HOLD_POINTERS);
    args->argc = count;
    args->argv = new_array(count, sizeof *others, MAY_HOLD_POINTERS);
    copy_bytes(args->argv, others, count * sizeof *others);
    return args;
}
