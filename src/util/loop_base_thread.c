// SPDX-License-Identifier: MIT
#include "boardfs/util/loop_base_thread.h"

/* glibc's 8 MiB would soon use up a 32-bit address space, and musl's 128 KiB is too little. */
#define STACK_SIZE ((size_t)512 * 1024)

int thread_start(pthread_t *thread, void *(*run)(void *context), void *context)
{
	pthread_attr_t attributes;
	int rc;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	rc = pthread_create(thread, &attributes, run, context);
	pthread_attr_destroy(&attributes);
	return rc;
}
