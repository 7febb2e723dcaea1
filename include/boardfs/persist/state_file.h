/* SPDX-License-Identifier: MIT */
/*
 * Saved state: a mapped file of tagged and sized areas. A file whose areas must change is built
 * under another name and renamed, so that a kill leaves the old one or the new one. The keeper
 * holds the file open, so a running board's state outlasts the removal of its folder.
 */
#ifndef BOARDFS_PERSIST_STATE_FILE_H
#define BOARDFS_PERSIST_STATE_FILE_H

#include "boardfs/persist/record.h"
#include "boardfs/util/error_base_error.h"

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

/* As a base, this matches that of any file. */
#define STORE_ANY_BASE UINT32_MAX

#define STORE_VERSION  2
#define STORE_MAX_SIZE (1 << 20)

struct store {
	const char *path;
	struct store_identity id;
	unsigned char *map;
	size_t size;
	unsigned version;     /* of the file that was found; 0 if there was none to trust */
	const char *distrust; /* why an earlier file is being replaced, or NULL */
	bool draft;	      /* the file does not have its name yet */
	bool unlinked;	      /* the file has lost its name */
	int fd;		      /* from the mapping until the store is published */
	struct area areas_v1[3];
};

/* Fills in the identity of this boot. */
void store_identify(struct store_identity *id, const char *model, unsigned base, unsigned kind);
/*
 * Maps the file at @path, unless it is missing, foreign or to be discarded. A damaged one gives
 * -EBADMSG and is left alone. @path must outlive the store; without one the store is only in
 * memory. Follow with store_close() always.
 */
int store_open(struct store *store, const char *path, const struct store_identity *id, bool discard,
	       struct error *err);
/* Format 1 has no tags: its areas are @areas, at most three, in that order. */
int store_areas_v1(struct store *store, struct area *areas, unsigned count, struct error *err);
/* Its size is 0 if there is none. */
struct area store_area(const struct store *store, uint32_t tag);
/*
 * Gives each of @areas its place. Sizes are multiples of 8. An area that had the same tag and size
 * before keeps its bytes, and any other is zero.
 */
int store_lay_out(struct store *store, struct area *areas, unsigned count, struct error *err);
/* A new file takes its name only now, once all of its records have been saved. Until then,
 * closing the store removes it. */
int store_publish(struct store *store, struct error *err);
/* Says that the file is @how ("corrupt") and what to do. Returns -EBADMSG. */
int store_damaged(const struct store *store, const char *how, struct error *err);
void store_close(struct store *store);
/* In the keeper, after its last worker: writes the file at @path again if it has been deleted. */
void store_restore(const char *path);
/* Has the keeper close the file at @path, since no worker will go on with it. */
void store_forget(const char *path);

#endif
