/* SPDX-License-Identifier: MIT */
/* The changes that the rules on named lines refuse. */
#ifndef BOARDFS_STATE_RULES_H
#define BOARDFS_STATE_RULES_H

struct draft;

/* -EBUSY if a completed draft would break a rule now, in passing, or when its pulse ends. */
int rules_check(const struct draft *draft);

#endif
