/* SPDX-License-Identifier: MIT */
/* How one descriptor's writes make lines, when a line does not arrive in one piece. */
#ifndef BOARDFS_FILES_WRITE_FILES_ASSEMBLY_H
#define BOARDFS_FILES_WRITE_FILES_ASSEMBLY_H

#include "boardfs/util/error_base_error.h"
#include "boardfs/util/text.h"

#define MAX_LINE 2048
/* The kernel cuts a write after this many pages or writev() pieces, each of a byte or more. */
#define MAX_PIECES 256

/* What became of the last line, if it had no newline. */
enum open_line {
	OPEN_LINE_NONE,
	OPEN_LINE_APPLIED,
	OPEN_LINE_REFUSED,
	OPEN_LINE_WAITING,     /* it may have been cut anywhere */
	OPEN_LINE_REST_REFUSED /* it waited, and the write that went on with it was refused */
};

struct assembly {
	struct text line;
	enum open_line state;
	char refused_rest[16]; /* how that write began */
	unsigned cut_size;     /* from this size on, a write may end in the middle of a number */
	bool split;	       /* the next write may be the remainder of a long one */
	bool begun;	       /* a write has been accepted */
};

/* One write, divided. */
struct portion {
	const char *data;
	size_t ready;	/* bytes to apply now */
	size_t waiting; /* bytes after those, of a line that waits for the rest of itself */
	bool continues; /* it goes on with the open line */
	bool joins;	/* the open line is to be applied, in front of the ready bytes */
	bool may_be_blank;
};

/* Follow with assembly_advance() always, giving it the outcome of the whole write. */
int assembly_divide(const struct assembly *assembly, const char *data, size_t size,
		    struct portion *portion, struct error *err);
void assembly_advance(struct assembly *assembly, const struct portion *portion, bool accepted);

#endif
