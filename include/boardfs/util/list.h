/* SPDX-License-Identifier: MIT */
/* A circular list whose links are inside its members. musl has no <sys/queue.h>. */
#ifndef BOARDFS_UTIL_LIST_H
#define BOARDFS_UTIL_LIST_H

#include <stddef.h>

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

#endif
