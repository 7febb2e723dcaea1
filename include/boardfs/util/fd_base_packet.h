/* SPDX-License-Identifier: MIT */
/* Messages between processes, on SOCK_SEQPACKET sockets. Each can carry one descriptor. */
#ifndef BOARDFS_UTIL_FD_BASE_PACKET_H
#define BOARDFS_UTIL_FD_BASE_PACKET_H

#include <sys/types.h>

#include "boardfs/util/base.h"

/* Returns a negative errno on failure. Sending on either end waits for a second at most. */
int packet_pair(int ends[static 2]);
/* @fd is -1 for none. */
bool packet_send(int socket, const void *data, size_t size, int fd);
/*
 * Waits up to @timeout_ms (-1: for ever). Returns the size, 0 if the other end has gone, or -1 if
 * nothing came. *@fd is -1 unless a descriptor came; a NULL @fd discards it.
 */
ssize_t packet_receive(int socket, void *data, size_t size, int *fd, int timeout_ms);

#endif
