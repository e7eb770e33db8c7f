/* A reader of a bare-left-right SharedHistory, format 1, for C11 and C++11.
 *
 * docs/shared-history.md gives the format, and how to map the region. Whatever the writer stores
 * there, no function here waits, makes more than two copies of a value, or loads outside it.
 *
 * Like the Rust reader, this supports a read-only mapping on 64-bit targets only. Elsewhere a
 * 64-bit atomic load may be an exchange, which faults unless the mapping is writable.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef BARE_LEFT_RIGHT_H
#define BARE_LEFT_RIGHT_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
#include <atomic>
#define BLR_STD(name) std::name
#define BLR_ATOMIC(type) std::atomic<type>
#else
#include <stdatomic.h>
#define BLR_STD(name) name
#define BLR_ATOMIC(type) _Atomic type
#endif

#if ATOMIC_LLONG_LOCK_FREE != 2
#error "a shared history needs 64-bit atomic loads that take no lock"
#endif
#if UINTPTR_MAX < UINT64_MAX
#pragma message("bare_left_right.h: on a 32-bit target, a read-only mapping may fault")
#endif
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "a shared history is little-endian"
#endif

typedef enum {
    BLR_OK,
    BLR_EMPTY,       /* There is no new value. */
    BLR_OVERTAKEN,   /* The value was overwritten during the copy. Call again. */
    BLR_RESTARTED,   /* The writer has started again. The next call starts on its values. */
    BLR_NULL,        /* The region's address is null. */
    BLR_MISALIGNED,  /* It is no multiple of 8. */
    BLR_TOO_SHORT,   /* This and those from BLR_OTHER_FORMAT on set `found` and `expected`. */
    BLR_NOT_CREATED, /* No create has finished there yet. Attach again later. */
    BLR_OTHER_FORMAT,
    BLR_OTHER_SIZE,
    BLR_OTHER_ALIGNMENT,
    BLR_OTHER_DEPTH,
    BLR_OTHER_TAG
} blr_status;

/* The history that a reader expects: its values' size and alignment, its DEPTH and its tag. */
typedef struct {
    uint64_t size, alignment, depth, tag;
} blr_kind;

/* One reader's place. Only `found` and `expected` are for you to read. */
typedef struct {
    uint64_t found, expected;
    const unsigned char *region;
    blr_kind kind;
    uint64_t generation, next;
} blr_cursor;

/* Names that end in an underscore are private. */
enum { BLR_GENERATION_ = 48, BLR_COUNT_ = 120, BLR_VALUES_ = 128 };

static inline uint64_t blr_load_(const unsigned char *address) {
    const BLR_ATOMIC(uint64_t) *word = (const BLR_ATOMIC(uint64_t) *)(const void *)address;
    return BLR_STD(atomic_load_explicit)(word, BLR_STD(memory_order_relaxed));
}

/* Keeps earlier loads ahead of later ones. */
static inline void blr_fence_(void) { BLR_STD(atomic_thread_fence)(BLR_STD(memory_order_acquire)); }

static inline uint64_t blr_acquire_(const unsigned char *address) {
    const uint64_t word = blr_load_(address);
    blr_fence_();
    return word;
}

/* Sets `*generation` if the header describes the expected history. */
static inline blr_status blr_check_(blr_cursor *cursor, uint64_t *generation) {
    const blr_kind kind = cursor->kind;
    const uint64_t magic = 0x545349482d524c42; /* "BLR-HIST" */
    const uint64_t expected[6] = {magic, 1, kind.size, kind.alignment, kind.depth, kind.tag};
    const uint64_t before = blr_acquire_(cursor->region + BLR_GENERATION_);
    uint64_t found[6];
    for (size_t word = 0; word < 6; word++) found[word] = blr_load_(cursor->region + 8 * word);
    blr_fence_();
    if (before % 2 != 0 || blr_load_(cursor->region + BLR_GENERATION_) != before)
        return BLR_NOT_CREATED;
    for (int word = 0; word < 6; word++) {
        if (found[word] == expected[word]) continue;
        cursor->found = found[word];
        cursor->expected = expected[word];
        return (blr_status)(BLR_NOT_CREATED + word);
    }
    *generation = before;
    return BLR_OK;
}

/* Copies value `number`, which the count has shown to be complete, and says if it was whole. */
static inline int blr_copy_(const blr_cursor *cursor, uint64_t number, void *value) {
    const size_t size = (size_t)cursor->kind.size;
    const unsigned char *from =
        cursor->region + BLR_VALUES_ + (size_t)(number % (cursor->kind.depth + 1)) * size;
    unsigned char *to = (unsigned char *)value;
    for (size_t done = 0; size % 8 == 0 && done < size; done += 8) {
        const uint64_t word = blr_load_(from + done);
        memcpy(to + done, &word, 8);
    }
    for (size_t done = 0; size % 8 != 0 && done < size; done++) {
        const BLR_ATOMIC(uint8_t) *byte = (const BLR_ATOMIC(uint8_t) *)(const void *)(from + done);
        to[done] = BLR_STD(atomic_load_explicit)(byte, BLR_STD(memory_order_relaxed));
    }
    blr_fence_();
    return blr_acquire_(cursor->region + BLR_COUNT_) - number <= cursor->kind.depth;
}

/* Checks the region, and puts the cursor at the oldest value that is kept. Use the cursor only if
 * this returns BLR_OK, and only while the `length` bytes at `region` stay mapped. */
static inline blr_status blr_attach(blr_cursor *cursor, const void *region, size_t length,
                                    blr_kind kind) {
    const int is_huge = kind.depth >= (UINT64_MAX - 256) / (kind.size ? kind.size : 1);
    const uint64_t needed =
        is_huge ? UINT64_MAX : (BLR_VALUES_ + (kind.depth + 1) * kind.size + 7) / 8 * 8;
    const blr_cursor fresh = {length, needed, (const unsigned char *)region, kind, 0, 0};
    *cursor = fresh;
    if (!region) return BLR_NULL;
    if ((uintptr_t)region % 8 != 0) return BLR_MISALIGNED;
    if (length < BLR_COUNT_) return BLR_TOO_SHORT;
    const blr_status status = blr_check_(cursor, &cursor->generation);
    if (status != BLR_OK) return status;
    if (length < needed || is_huge) return BLR_TOO_SHORT;
    const uint64_t count = blr_acquire_(cursor->region + BLR_COUNT_);
    cursor->next = count > kind.depth ? count - kind.depth : 0;
    return BLR_OK;
}

/* On BLR_OK, `value` is the next value that could be had, and `*missed` is the number of those
 * before it that were passed over. Unless a push overtakes this very call, those are only the ones
 * that are no longer kept. On any other status, the bytes at `value` mean nothing. */
static inline blr_status blr_try_next(blr_cursor *cursor, void *value, uint64_t *missed) {
    uint64_t number = cursor->next;
    blr_status status = BLR_EMPTY;
    *missed = 0;
    for (int attempt = 0; attempt < 2 && status != BLR_OK; attempt++) {
        const uint64_t count = blr_acquire_(cursor->region + BLR_COUNT_);
        if (count <= cursor->next) break;
        /* A reader that always took the oldest could lose every race to a busy writer. */
        const uint64_t behind = attempt == 0 ? cursor->kind.depth : 1;
        if (count - cursor->next > behind) number = count - behind;
        status = blr_copy_(cursor, number, value) ? BLR_OK : BLR_OVERTAKEN;
    }
    if (blr_load_(cursor->region + BLR_GENERATION_) != cursor->generation) {
        cursor->generation = UINT64_MAX / 2; /* None: no writer counts that far. */
        cursor->next = 0;
        status = blr_check_(cursor, &cursor->generation);
        return status == BLR_OK ? BLR_RESTARTED : status == BLR_NOT_CREATED ? BLR_EMPTY : status;
    }
    if (status == BLR_OK) {
        *missed = number - cursor->next;
        cursor->next = number + 1;
    }
    return status;
}

/* On BLR_OK, `value` is the newest value. The cursor does not move. */
static inline blr_status blr_latest(blr_cursor *cursor, void *value) {
    uint64_t generation = 0;
    const blr_status status = blr_check_(cursor, &generation);
    if (status != BLR_OK) return status == BLR_NOT_CREATED ? BLR_EMPTY : status;
    const uint64_t count = blr_acquire_(cursor->region + BLR_COUNT_);
    if (count == 0) return BLR_EMPTY;
    const int is_whole = blr_copy_(cursor, count - 1, value);
    const int is_current = blr_load_(cursor->region + BLR_GENERATION_) == generation;
    return is_whole && is_current ? BLR_OK : BLR_OVERTAKEN;
}

#undef BLR_STD
#undef BLR_ATOMIC

#endif
