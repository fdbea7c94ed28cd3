/* Calls functions of DLLs for windows.py, which runs it under Wine: driver.exe ARENA

   ARENA is a file that both programs map. Each request on standard input is

       LIBRARY SYMBOL COUNT WORD...

   where a word is "n" and a 64-bit number, or "a" and an offset into the arena, which becomes an address.
   The answer is a line with the function's result. */

#include <stdint.h>
#include <stdio.h>
#include <windows.h>

#define MOST_WORDS 64
#define FOUR(at) words[at].real, words[at + 1].real, words[at + 2].real, words[at + 3].real
#define TWELVE(at) FOUR(at), FOUR(at + 4), FOUR(at + 8)

typedef union {
    uint64_t bits;
    double real;
} Word;

/* Windows passes a variadic double in both an integer and a float register, and the caller clears the
   stack. So this one call suits any function whose first argument is no float. */
static int call(FARPROC address, const Word *words) {
    int (*function)(uint64_t, ...) = (int (*)(uint64_t, ...))address;
    return function(words[0].bits, words[1].real, words[2].real, words[3].real, TWELVE(4), TWELVE(16),
                    TWELVE(28), TWELVE(40), TWELVE(52));
}

static int fail(const char *what, const char *name) {
    fprintf(stderr, "%s %s (error %lu)\n", what, name, GetLastError());
    return 1;
}

int main(int argc, char **argv) {
    if (argc != 2) return fail("usage:", "driver.exe ARENA");
    HANDLE file = CreateFileA(argv[1], GENERIC_READ | GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_WRITE, NULL,
                              OPEN_EXISTING, 0, NULL);
    HANDLE mapping = CreateFileMappingA(file, NULL, PAGE_READWRITE, 0, 0, NULL);
    char *arena = MapViewOfFile(mapping, FILE_MAP_ALL_ACCESS, 0, 0, 0);
    if (!arena) return fail("cannot map", argv[1]);

    char library[256], symbol[256];
    int count;
    while (scanf("%255s %255s %d", library, symbol, &count) == 3) {
        Word words[MOST_WORDS] = {0};
        if (count > MOST_WORDS) return fail("too many words for", symbol);
        for (int place = 0; place < count; place++) {
            char kind;
            unsigned long long number;
            if (scanf(" %c%llu", &kind, &number) != 2) return fail("a bad word for", symbol);
            words[place].bits = kind == 'a' ? (uintptr_t)(arena + number) : number;
        }
        HMODULE module = LoadLibraryA(library);
        if (!module) return fail("cannot load", library);
        FARPROC address = GetProcAddress(module, symbol);
        if (!address) return fail("cannot find", symbol);
        printf("%d\n", call(address, words));
        fflush(stdout);
    }
    return 0;
}
