// SPDX-License-Identifier: MIT
/* What the files of boardfs wait share. */
#ifndef BOARDFS_CLI_WAIT_H
#define BOARDFS_CLI_WAIT_H

#include "boardfs/util/text.h"

/* wait_condition.c: a condition such as lines/temp>60, and whether a reading meets it. */

#define MAX_VALUE 64

/* How a reading compares with a value. An operator is a set of these. */
#define ORDER_LESS    1U
#define ORDER_EQUAL   2U
#define ORDER_GREATER 4U

struct condition {
	const char *text; /* as it was typed */
	size_t path_length;
	unsigned orders;
	const char *value; /* NULL: any change of a digital line */
};

/* Whether @argument has an operator after its last slash. */
bool condition_has_operator(const char *argument);
/* @condition points into @argument. */
int condition_parse(struct condition *condition, const char *argument, struct error *err);
/* Returns 1 if the condition holds for @reading, 0 if it does not, or an error. */
int condition_test(const struct condition *condition, const char *reading, struct error *err);

/* wait_file.c: reading a board's file without taking anything from the board. */

/* Returns a descriptor. Refuses streams, and any other file whose reads have an effect. */
int value_file_open(const char *path, struct error *err);
/* Takes a new reading. Gives -EAGAIN while there is none yet. */
int value_file_read(int fd, char reading[static MAX_VALUE + 1], struct error *err);

#endif
