/* SPDX-License-Identifier: MIT */
/*
 * What the machine answered while a configuration was parsed: the ids of users and groups, where
 * links lead, and so on. With these answers the same text gives the same settings again, even
 * after a group has been renamed or a chip unplugged.
 */
#ifndef BOARDFS_CONFIG_KEYS_CONFIG_LOOKUPS_H
#define BOARDFS_CONFIG_KEYS_CONFIG_LOOKUPS_H

#include "boardfs/util/text.h"

/* Parsing recalls answers from @answers, and adds new ones to it, until this is called with NULL.
 */
void lookups_use(struct text *answers);
/* Gives the earlier answer of that @kind for @name, if there is one that fits in @size bytes. */
bool lookup_recall(const char *kind, const char *name, void *answer, size_t size);
void lookup_note(const char *kind, const char *name, const void *answer, size_t size);

#endif
