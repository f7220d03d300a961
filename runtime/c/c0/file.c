/* C0's <file>. Many programs never close a file, so its descriptor is given back at its end. */
#include "reader.h"

#define BUFFER_SIZE (16 * KIB)

/* It holds no pointer into the heap. */
struct file {
    struct reader reader;
    /* Negative once it has been given back. */
    int descriptor;
    bool is_closed, has_failed;
    size_t next, end;
    uint8_t bytes[BUFFER_SIZE];
};

static void release_descriptor(struct file *file) {
    if (file->descriptor >= 0) system_call(SYS_CLOSE, file->descriptor);
    file->descriptor = -1;
}

static int get_file_byte(struct reader *reader) {
    struct file *file = (struct file *)reader;
    if (file->next == file->end) {
        long count = transfer(SYS_READ, file->descriptor, file->bytes, BUFFER_SIZE);
        if (count <= 0) {
            file->has_failed = count < 0;
            release_descriptor(file);
            return EOF;
        }
        file->next = 0;
        file->end = count;
    }
    return file->bytes[file->next++];
}

static void require_file(const uintptr_t *caller, const char *name, const struct file *file) {
    if (!file) abort_call(caller, "%s: the file is NULL", name);
}

static void require_open(const uintptr_t *caller, const char *name, const struct file *file) {
    require_file(caller, name, file);
    if (file->is_closed) abort_call(caller, "%s: the file is closed", name);
}

/* A failed read must not pass for the file's end. */
static void require_intact(const uintptr_t *caller, const char *name, const struct file *file) {
    if (file->has_failed) abort_call(caller, "%s: cannot read the file", name);
}

C0_FUNCTION(struct file *, file_read, (string path)) {
    int descriptor = open_for_reading(path);
    if (descriptor < 0) return NULL;
    struct file *file = new_object(sizeof *file, 0);
    file->reader.get_byte = get_file_byte;
    file->descriptor = descriptor;
    /* A folder opens, and fails only when it is read. */
    return is_at_end(&file->reader) && file->has_failed ? NULL : file;
}

C0_FUNCTION(c0_bool, file_closed, (struct file *file)) {
    require_file(CALLER, "file_closed", file);
    return file->is_closed;
}

C0_FUNCTION(void, file_close, (struct file *file)) {
    require_open(CALLER, "file_close", file);
    release_descriptor(file);
    file->is_closed = true;
}

C0_FUNCTION(c0_bool, file_eof, (struct file *file)) {
    require_file(CALLER, "file_eof", file);
    if (file->is_closed) return true;
    bool is_empty = is_at_end(&file->reader);
    require_intact(CALLER, "file_eof", file);
    return is_empty;
}

C0_FUNCTION(string, file_readline, (struct file *file)) {
    require_open(CALLER, "file_readline", file);
    if (is_at_end(&file->reader) && !file->has_failed)
        abort_call(CALLER, "file_readline: the file has no more lines");
    bool met_end;
    string line = read_line(&file->reader, &met_end);
    require_intact(CALLER, "file_readline", file);
    return line;
}
