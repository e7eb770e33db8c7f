/* Makes the C reader's calls as its standard input says, on the 4 KiB file that it is given, and
 * prints each outcome. The mapping is read-only, and a load beyond the file faults. */

#define _POSIX_C_SOURCE 200809L

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>

#include "bare_left_right.h"

static const char *const NAMES[] = {
    "Ok",       "Empty",      "Overtaken", "Restarted", "Null",           "Misaligned", "TooShort",
    "NotCreated", "Format",   "ValueSize", "ValueAlignment", "Depth",     "Tag"};

int main(int argc, char **argv) {
    void *map = argc == 2 ? mmap(NULL, 8192, PROT_READ, MAP_SHARED, open(argv[1], O_RDONLY), 0)
                          : MAP_FAILED;
    if (map == MAP_FAILED) return 1;
    blr_cursor cursor;
    blr_kind kind = {0, 0, 0, 0};
    char call;
    memset(&cursor, 0, sizeof cursor);
    while (scanf(" %c", &call) == 1) {
        unsigned char value[64];
        uint64_t missed = 0;
        size_t offset, length;
        blr_status status;
        if (call == 'a') {
            if (scanf("%zu %zu %" SCNu64 " %" SCNu64 " %" SCNu64 " %" SCNu64, &offset, &length,
                      &kind.size, &kind.alignment, &kind.depth, &kind.tag) != 6)
                return 1;
            status = blr_attach(&cursor, (char *)map + offset, length, kind);
        } else {
            status = call == 'n' ? blr_try_next(&cursor, value, &missed) : blr_latest(&cursor, value);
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
