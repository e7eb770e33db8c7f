/* `reader FILE OFFSET COUNT` is src/main.rs in C. Build it with: cc -I include reader.c */

#define _POSIX_C_SOURCE 200809L

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "bare_left_right.h"

typedef struct {
    uint64_t number;
    uint16_t rates[4];
} sample;

static const blr_kind SAMPLES = {sizeof(sample), 8, 128, 0x31762d7365746172 /* "rates-v1" */};

static void require(int condition, const char *complaint) {
    if (!condition) {
        fprintf(stderr, "error: %s\n", complaint);
        exit(1);
    }
}

/* A reader gets no wake-up from the writer, so it polls. */
static void pause_briefly(void) {
    const struct timespec interval = {0, 200000};
    nanosleep(&interval, NULL);
}

int main(int argc, char **argv) {
    require(argc == 4, "usage: reader FILE OFFSET COUNT");
    const uint64_t offset = strtoull(argv[2], NULL, 0), count = strtoull(argv[3], NULL, 0);
    const size_t in_page = (size_t)(offset % (uint64_t)sysconf(_SC_PAGESIZE));
    const int file = open(argv[1], O_RDONLY);
    void *map = mmap(NULL, in_page + 4096, PROT_READ, MAP_SHARED, file, (off_t)(offset - in_page));
    require(map != MAP_FAILED, "cannot map the file");

    blr_cursor cursor;
    blr_status status;
    while ((status = blr_attach(&cursor, (char *)map + in_page, 4096, SAMPLES)) == BLR_NOT_CREATED)
        pause_briefly();
    require(status == BLR_OK, "the region holds another kind of history");

    uint64_t earlier = 0, received = 0, missed = 0;
    while (earlier + received + missed < count) {
        sample next;
        uint64_t gap;
        status = blr_try_next(&cursor, &next, &gap);
        if (status == BLR_EMPTY) pause_briefly();
        if (status == BLR_EMPTY || status == BLR_OVERTAKEN) continue;
        require(status == BLR_OK, "the writer has started again");
        missed += gap;
        if (received == 0) earlier = next.number - missed;
        require(next.number == earlier + received + missed, "a sample is out of order");
        for (unsigned axis = 0; axis < 4; axis++)
            require(next.rates[axis] == (uint16_t)(next.number * (axis + 1)), "a sample is torn");
        if (received++ % 500 == 0) {
            printf("reader: sample %" PRIu64 "\n", next.number);
            fflush(stdout);
        }
    }
    printf("reader: %" PRIu64 " earlier, %" PRIu64 " received, %" PRIu64 " missed\n", earlier,
           received, missed);
    return 0;
}
