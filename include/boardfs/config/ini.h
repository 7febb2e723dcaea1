/* SPDX-License-Identifier: MIT */
/* An INI file as people save it, reduced to sections of keys and values. */
#ifndef BOARDFS_CONFIG_INI_H
#define BOARDFS_CONFIG_INI_H

#include "boardfs/util/error.h"

#define INI_MAX_BYTES (1024 * 1024)

struct ini_entry {
	char *key;   /* in lower case */
	char *value; /* without quotes */
	unsigned line;
	bool cut; /* a # or ; with no blank before it ended the value */
};

struct ini_section {
	char *name; /* in lower case */
	unsigned line;
	struct ini_entry *entries;
	unsigned count;
};

struct ini_file {
	struct ini_section *sections;
	unsigned count;
};

/* Keeps what it can read, and reports the rest. Returns false if it had to give up. */
bool ini_file_parse(struct ini_file *ini, const unsigned char *bytes, size_t size,
		    struct diag *diag);
void ini_file_free(struct ini_file *ini);
/* NULL if the section has no such key. */
const struct ini_entry *ini_find(const struct ini_section *section, const char *key);

#endif
