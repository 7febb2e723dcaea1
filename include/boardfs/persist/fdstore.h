/* SPDX-License-Identifier: MIT */
/*
 * Descriptors that outlast a worker, because the keeper holds them under a name. Without a keeper
 * nothing is kept. Any thread may call these.
 */
#ifndef BOARDFS_PERSIST_FDSTORE_H
#define BOARDFS_PERSIST_FDSTORE_H

#include <stdbool.h>

#define KEPT_NAME_MAX 63
#define MAX_KEPT      4096

/*
 * The caller's own copy of what was left under @name, or -1. What a new worker has neither asked
 * for nor put by the time that it serves is dropped.
 */
int kept_get(const char *name);
/* The keeper holds a duplicate of @fd from now on, in place of any other of that name. */
void kept_put(const char *name, int fd);
/* Whether anything was left under @name. This is no request for it. */
bool kept_has(const char *name);
/* Only the caller's own copies are left when this returns. */
void kept_drop(const char *name);
/* The same, without waiting for the keeper to close its copy. */
void kept_forget(const char *name);

/* A worker inherits the table, and from here on tells the keeper of each change on @socket. */
void kept_attach(int socket);
/* Between these two, changes stay in the worker. So one that gives up leaves nothing behind. */
void kept_begin(void);
void kept_commit(void);
void kept_drop_unwanted(void);

/* The keeper's side: takes in the changes that wait on @socket. Returns false once it is closed. */
bool kept_serve(int socket);
/* Rises with each change that has been taken in. */
unsigned kept_changes(void);
/* Adds @fd itself to this process's table. -1 removes the name. */
void kept_hold(const char *name, int fd);
/* The table's own descriptor for @name, or -1. */
int kept_find(const char *name);
/* Entry @index of the table, or -1 beyond its end. */
int kept_at(unsigned index, const char **name);
void kept_close_all(void);

#endif
