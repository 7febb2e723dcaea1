/* SPDX-License-Identifier: MIT */
/*
 * Saved state: a mapped file that holds records. Saving a record makes no system call, and a
 * kill at any instruction leaves either the old or the new contents.
 */
#ifndef BOARDFS_STORE_H
#define BOARDFS_STORE_H

#include "boardfs/error.h"

enum store_kind {
	STORE_REAL_BOARD,
	STORE_SIMULATED_BOARD,
	STORE_SIMULATOR
};

/* Whose state it is. A file with another identity is not trusted. */
struct store_identity {
	char boot[40];
	char model[24];
	uint32_t base;
	uint32_t kind;
};

struct store {
	const char *path;
	unsigned char *map;
	size_t size;
	size_t used;
	bool fresh;	      /* just created */
	const char *distrust; /* why an earlier file was replaced, or NULL */
};

/* Two checksummed copies and a word that names the current one. */
struct record {
	unsigned char *at;
	size_t size;
};

#define STORE_VERSION	   1
#define RECORD_SPACE(size) (8 + 2 * (8 + (size)))

/* Fills in the identity of this boot. */
void store_identify(struct store_identity *id, const char *model, unsigned base, unsigned kind);
/*
 * Maps @path, with @space bytes for records. A missing or foreign file is replaced by a fresh
 * one, as is any file under @discard. A damaged one gives -EBADMSG and is left alone.
 * @path must outlive the store; without one the store is only in memory.
 */
int store_open(struct store *store, const char *path, const struct store_identity *id, size_t space,
	       bool discard, struct error *err);
/* A fresh file takes its name only now, once all of its records have been saved. */
int store_publish(struct store *store, struct error *err);
/* Says that the file is @how ("corrupt") and what to do. Returns -EBADMSG. */
int store_damaged(const struct store *store, const char *how, struct error *err);
void store_close(struct store *store);
/* Take the next part of the space: plain bytes, or a record. Sizes are multiples of 8. */
void *store_take(struct store *store, size_t size);
struct record store_record(struct store *store, size_t size);

/* Fills in @data, or returns -EBADMSG. */
int record_load(const struct record *record, void *data);
void record_save(const struct record *record, const void *data);

/* A saved time that can be added to another without overflow. */
static inline bool plausible_time(int64_t time)
{
	return time >= 0 && time < (int64_t)BIT64(61);
}

#endif
