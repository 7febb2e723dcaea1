/* SPDX-License-Identifier: MIT */
/* An open file written down, so that a later worker can go on with it. */
#ifndef BOARDFS_FILES_SAVED_H
#define BOARDFS_FILES_SAVED_H

#include "boardfs/files/handle.h"

#define NOTE_WORDS 10
#define NOTE_TEXTS 4

/* The texts themselves are stored beside it. */
struct handle_note {
	uint64_t window_end;
	uint64_t word[NOTE_WORDS]; /* their meaning depends on the kind of file */
	uint32_t user;
	uint32_t writer_uid;
	int32_t writer_pid;
	uint32_t flags;
	uint32_t open_line;
	uint32_t cut_size;
	char refused_rest[16];
	uint32_t length[NOTE_TEXTS];
};

/* Points @texts at the bytes whose lengths are in the note. */
void handle_note(const struct handle *handle, struct handle_note *note,
		 const char *texts[static NOTE_TEXTS]);
/* @texts holds them one after the other, or is NULL if they are lost. NULL without memory. */
struct handle *handle_restore(struct tree *tree, const struct node *node,
			      const struct handle_note *note, const char *texts);

#endif
