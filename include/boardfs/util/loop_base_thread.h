/* SPDX-License-Identifier: MIT */
#ifndef BOARDFS_UTIL_LOOP_BASE_THREAD_H
#define BOARDFS_UTIL_LOOP_BASE_THREAD_H

#include <pthread.h>

/* With a stack of 512 KiB, whatever the C library's default. Returns 0 or a positive errno. */
int thread_start(pthread_t *thread, void *(*run)(void *context), void *context);

#endif
