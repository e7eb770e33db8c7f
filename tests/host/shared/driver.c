/* Makes the C reader's calls as its standard input says, on the 4 KiB file that it is given, and
 * prints each outcome. The mapping is read-only, and a load beyond the file faults. */

#define _DEFAULT_SOURCE

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>

#include "bare_left_right.h"

static const char *const NAMES[] = {
    "Ok",       "Empty",      "Overtaken", "Restarted", "Null",           "Misaligned", "TooShort",
    "NotCreated", "Format",   "ValueSize", "ValueAlignment", "Depth",     "Tag"};

static unsigned char *value;

/* After the call `p`, the next copy faults at its first store. It goes on at the next input. */
static void pause_in_copy(int number) {
    char resume;
    signal(number, SIG_DFL);
    puts("Copying");
    fflush(stdout);
    if (scanf(" %c", &resume) == 1) mprotect(value, 4096, PROT_READ | PROT_WRITE);
}

int main(int argc, char **argv) {
    void *map = argc == 2 ? mmap(NULL, 8192, PROT_READ, MAP_SHARED, open(argv[1], O_RDONLY), 0)
                          : MAP_FAILED;
    value = (unsigned char *)mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (map == MAP_FAILED || value == MAP_FAILED) return 1;
    blr_cursor cursor;
    blr_kind kind = {0, 0, 0, 0};
    char call;
    memset(&cursor, 0, sizeof cursor);
    while (scanf(" %c", &call) == 1) {
        uint64_t missed = 0;
        size_t offset, length;
        blr_status status;
        if (call == 'a') {
            if (scanf("%zu %zu %" SCNu64 " %" SCNu64 " %" SCNu64 " %" SCNu64, &offset, &length,
                      &kind.size, &kind.alignment, &kind.depth, &kind.tag) != 6)
                return 1;
            status = blr_attach(&cursor, (char *)map + offset, length, kind);
        } else {
            if (call == 'p') {
                signal(SIGSEGV, pause_in_copy);
                signal(SIGBUS, pause_in_copy);
                mprotect(value, 4096, PROT_NONE);
            }
            status = call == 'l' ? blr_latest(&cursor, value) : blr_try_next(&cursor, value, &missed);
        }
        printf("%s", NAMES[status]);
        if (status == BLR_TOO_SHORT || status >= BLR_OTHER_FORMAT)
            printf(" %" PRIu64 " %" PRIu64, cursor.found, cursor.expected);
        if (status == BLR_OK && call != 'a') {
            printf(" missed %" PRIu64 ":", missed);
            for (size_t byte = 0; byte < kind.size; byte++) printf(" %d", value[byte]);
        }
        printf("\n");
        fflush(stdout);
    }
    return 0;
}
