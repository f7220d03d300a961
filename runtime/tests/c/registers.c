/* Calls `l3.refill` with a different value in each register and the stack at each alignment. */
#include "compiled.h"

#ifdef __x86_64__
#define REGISTERS "rax, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15"
#define SP "rsp"
enum { REGISTER_COUNT = 15 };
#else
#define REGISTERS "eax, ebx, ecx, edx, esi, edi, ebp"
#define SP "esp"
enum { REGISTER_COUNT = 7 };
#endif

/* The collector does not look here, so each object is kept only by a register. */
PLAIN_BSS int *before[REGISTER_COUNT], *after[REGISTER_COUNT];

#define EACH_REGISTER(instruction) \
    ".set place, 0; .irp name, " REGISTERS "; " instruction "; .set place, place + %c0; .endr;"

/* The list is that of one granule, with no pointers. */
#define REFILL(padding_words) \
    __asm__ volatile( \
        EACH_REGISTER("push %%\\name") EACH_REGISTER( \
            "mov before + place, %%\\name") "sub $%c1, %%" SP \
                                            "; push $7; push $l3.main_source; push $1;" \
                                            "call l3.refill; add $%c1, %%" SP \
                                            ";" EACH_REGISTER("mov %%\\name, after + place") \
                                                EACH_REGISTER( \
                                                    "mov %c2 - place(%%" SP \
                                                    "), %%\\name") "add $%c2 + %c0, %%" SP \
        : \
        : "i"(WORD), "i"(padding_words * WORD), "i"((REGISTER_COUNT - 1) * WORD) \
        : "memory", "cc")

__attribute__((noinline)) static void make_objects(void) {
    static int *volatile anchors[REGISTER_COUNT];
    for (int index = 0; index < REGISTER_COUNT; index++) {
        anchors[index] = before[index] = allocate_inline(0, 2);
        before[index][3] = index;
    }
    for (int index = 0; index < REGISTER_COUNT; index++)
        anchors[index] = 0;
}

int main(void) {
    for (int round = 0; round < 2; round++) {
        make_objects();
        if (round)
            REFILL(1);
        else
            REFILL(0);
        for (int index = 0; index < REGISTER_COUNT; index++)
            CHECK(after[index] == before[index] && after[index][3] == index);
    }
    print_text("ok\n");
    return 0;
}
