/* SPDX-License-Identifier: MIT */
/* For the fuzz targets: a simulated board, and the checks that must hold whatever came in. */
#ifndef BOARDFS_TESTS_FUZZ_FUZZ_H
#define BOARDFS_TESTS_FUZZ_FUZZ_H

#include "daemon/internal.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct subject {
	struct config config;
	struct loop loop;
	struct instance instance;
};

/* @choice picks the model. Returns whether the board started; follow with subject_close() always.
 */
bool subject_open(struct subject *subject, unsigned choice, const char *state_path,
		  const char *sim_path, bool cold);
void subject_close(struct subject *subject);
/* Reads the start of the file, if it is one that can be read. */
void subject_read(struct subject *subject, const struct node *node);

#endif
