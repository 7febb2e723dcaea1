// SPDX-License-Identifier: MIT
/* Units, bit helpers, lists and errors, which every layer uses. */
#ifndef BOARDFS_UTIL_BASE_H
#define BOARDFS_UTIL_BASE_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARRAY_SIZE(a)	      (sizeof(a) / sizeof((a)[0]))
#define BIT(n)		      (1U << (n))
#define BIT64(n)	      (UINT64_C(1) << (n))
#define LOW_BITS(n)	      ((n) < 64 ? BIT64((n) % 64) - 1 : UINT64_MAX)
#define MIN(a, b)	      ((a) < (b) ? (a) : (b))
#define MAX(a, b)	      ((a) > (b) ? (a) : (b))
#define PRINTF(string, first) __attribute__((format(printf, string, first)))

/* Every time is a count of nanoseconds in an int64_t, on 32-bit machines too. */
#define USEC  INT64_C(1000)
#define MSEC  INT64_C(1000000)
#define SEC   INT64_C(1000000000)
#define NEVER INT64_MAX

/* @old, with the bits of @mask taken from @bits. */
static inline uint8_t merge_bits(unsigned old, unsigned mask, unsigned bits)
{
	return (uint8_t)((old & ~mask) | (bits & mask));
}

static inline int64_t round_nearest(double value)
{
	return (int64_t)(value < 0 ? value - 0.5 : value + 0.5);
}

static inline double distance(double a, double b)
{
	return a > b ? a - b : b - a;
}

/* A circular list whose links are inside its members. musl has no <sys/queue.h>. */

/* Both a list's head and a member's link. */
struct list {
	struct list *next;
	struct list *previous;
};

/* The @type whose @field is @link. */
#define LIST_MEMBER(link, type, field) ((type *)(void *)((char *)(link)-offsetof(type, field)))

static inline void list_init(struct list *head)
{
	head->next = head->previous = head;
}

static inline void list_append(struct list *head, struct list *link)
{
	*link = (struct list){ .next = head, .previous = head->previous };
	head->previous->next = link;
	head->previous = link;
}

static inline void list_remove(struct list *link)
{
	link->previous->next = link->next;
	link->next->previous = link->previous;
}

/* A function that fails returns a negative errno, and stores a sentence that says why. */

#define ERROR_MAX 320

struct error {
	char text[ERROR_MAX];
};

/* Stores the sentence as one printable line. Returns -@errnum. */
int error_set(struct error *err, int errnum, const char *format, ...) PRINTF(3, 4);

#endif
