// SPDX-License-Identifier: MIT
/* Everything that outlives a worker. */
#ifndef BOARDFS_PERSIST_PERSIST_H
#define BOARDFS_PERSIST_PERSIST_H

#include <stdatomic.h>
#include <sys/types.h>

#include "boardfs/util/base.h"

/*
 * record.c: a record is a list of tagged sections, in a double buffer with checksums. Saving one
 * makes no system call.
 */

/* A part of a mapped file. */
struct area {
	uint32_t tag;
	size_t size;
	unsigned char *at;
};

/* @count elements of @size bytes, a multiple of 8. */
struct section {
	uint16_t tag;
	uint16_t count;
	uint32_t size;
	void *data;
};

#define RECORD_SPACE(size) (8 + 2 * (8 + (size)))
/* The size of an area that holds these sections. */
size_t record_space(const struct section *sections, unsigned count);
void record_save(const struct area *area, const struct section *sections, unsigned count);
/*
 * Fills in as much of each section as was saved, and leaves the rest as it is. So sections can be
 * added, and can grow. Gives -EBADMSG if the record is damaged.
 */
int record_load(const struct area *area, const struct section *sections, unsigned count);
/* The current copy as it lies in the area, or NULL if it is damaged. */
const void *record_bytes(const struct area *area);

/* Whether a saved time can be added to another without overflow. */
static inline bool plausible_time(int64_t time)
{
	return time >= 0 && time < (int64_t)BIT64(61);
}

/* Whether a saved count can be added to others without overflow. */
static inline bool plausible_count(int64_t count)
{
	return count > -(int64_t)BIT64(61) && count < (int64_t)BIT64(61);
}

/* Whether a saved total is within range. A NaN is not. */
static inline bool plausible_total(double offset, double step, int64_t count)
{
	return distance(offset, 0) < 1e40 && distance(step, 0) < 1e20 && plausible_count(count);
}

/*
 * state_file.c: a mapped file of tagged areas. A file whose areas must change is built under
 * another name and then renamed. The keeper holds the file open, so a running board's state
 * outlives the removal of its folder.
 */

enum state_file_kind {
	STATE_OF_REAL_BOARD,
	STATE_OF_SIMULATED_BOARD,
	STATE_OF_SIMULATOR
};

/* Whose state it is. A file with another identity is not trusted. */
struct state_file_id {
	char boot[40];
	char model[24];
	uint32_t base;
	uint32_t kind;
};

/* As a base, this matches that of any file. */
#define STATE_FILE_ANY_BASE UINT32_MAX

#define STATE_FILE_VERSION  2
#define STATE_FILE_MAX_SIZE (1 << 20)

struct state_file {
	const char *path;
	struct state_file_id id;
	unsigned char *map;
	size_t size;
	unsigned version;     /* of the file that was found; 0 if there was none to trust */
	const char *distrust; /* why an earlier file is being replaced, or NULL */
	bool draft;	      /* the file is still named PATH.new */
	bool unlinked;	      /* @path no longer refers to this file */
	int fd;		      /* open from the mapping until the file is published */
	struct area areas_v1[3];
};

/* Fills in the identity of this boot. */
void state_file_identify(struct state_file_id *id, const char *model, unsigned base, unsigned kind);
/*
 * Maps the file at @path, unless it is missing, another board's or to be discarded. A damaged one
 * gives -EBADMSG and is left alone. @path must stay valid; without one the state is only in memory.
 * Call state_file_close() afterwards, even on failure.
 */
int state_file_open(struct state_file *file, const char *path, const struct state_file_id *id,
		    bool discard, struct error *err);
/* Format 1 has no tags: its areas are @areas, at most three, in that order. */
int state_file_areas_v1(struct state_file *file, struct area *areas, unsigned count,
			struct error *err);
/* Its size is 0 if there is none. */
struct area state_file_area(const struct state_file *file, uint32_t tag);
/*
 * Finds or makes room for each of @areas. Sizes are multiples of 8. An area that had the same tag
 * and size before keeps its bytes, and any other is zero.
 */
int state_file_lay_out(struct state_file *file, struct area *areas, unsigned count,
		       struct error *err);
/*
 * Renames a new file to its final path. Call this once all of its records have been saved. A new
 * file that is closed before then is removed.
 */
int state_file_publish(struct state_file *file, struct error *err);
/* Says that the file is @how ("corrupt") and what to do. Returns -EBADMSG. */
int state_file_damaged(const struct state_file *file, const char *how, struct error *err);
void state_file_close(struct state_file *file);
/* In the keeper, after its last worker: writes the file at @path again if it has been deleted. */
void state_file_restore(const char *path);
/* Tells the keeper to close the file at @path, because no worker will use it again. */
void state_file_forget(const char *path);

/*
 * totals.c: meters' totals on disk, a file for each. A thread does the reading and writing, so a
 * slow disk holds up nothing else. The other functions never wait, but for totals_wait().
 */

struct saved_total {
	double offset;
	double step;
	int64_t count;
	uint64_t missed;
	bool doubtful;
};

struct totals_result {
	bool was_write;
	int rc; /* for a read: -ENOENT without a file, and -EBADMSG for a damaged one */
	struct saved_total total;
};

struct totals;

/* Starts the thread for @count files. Its descriptor is readable while there are results. */
struct totals *totals_open(const char *data_dir, unsigned count, int *fd);
/* The thread finishes the pending requests, frees @totals and exits. */
void totals_close(struct totals *totals);
/* Gives file @index its name. Returns false without memory. */
bool totals_name(struct totals *totals, unsigned index, const char *board, const char *meter,
		 bool simulated);
const char *totals_path(const struct totals *totals, unsigned index);
/* Asks for a write of @total, or with NULL for a read. It replaces a request that has not begun. */
void totals_request(struct totals *totals, unsigned index, const struct saved_total *total);
/* Takes the result of the file's latest request, if there is one. */
bool totals_take(struct totals *totals, unsigned index, struct totals_result *result);
/* Waits until all is done, or until the time @limit by monotonic_now(). */
void totals_wait(struct totals *totals, int64_t limit);
/* Makes the folder for the totals, and sets its owner and group. Returns 0 or a negative errno. */
int totals_give_folder(const char *data_dir, uid_t owner, gid_t group);

/*
 * fdstore.c: descriptors that the keeper holds under a name, like systemd's file descriptor store.
 * Without a keeper nothing is stored. Any thread may call these.
 */

#define FDSTORE_NAME_MAX 63
#define FDSTORE_MAX	 4096

/*
 * Returns a duplicate of the descriptor stored as @name, or -1. A new worker calls
 * fdstore_remove_unused() once it is serving, which closes the descriptors that it has not asked
 * for or stored.
 */
int fdstore_get(const char *name);
/* The keeper holds a duplicate of @fd from now on, in place of any other of that name. */
void fdstore_put(const char *name, int fd);
/* Whether anything is stored as @name. Unlike fdstore_get(), it does not mark it as used. */
bool fdstore_has(const char *name);
/* Removes @name, and waits until the keeper has closed its copy. */
void fdstore_remove_now(const char *name);
/* The same, without waiting for the keeper to close its copy. */
void fdstore_remove(const char *name);

/* A worker inherits the table, and from here on tells the keeper of each change on @socket. */
void fdstore_attach(int socket);
/*
 * The keeper is told of the changes between these two calls only at the commit, so a worker that
 * exits before then changes nothing.
 */
void fdstore_begin(void);
void fdstore_commit(void);
void fdstore_remove_unused(void);

/* In the keeper: applies the changes that wait on @socket. Returns false once it is closed. */
bool fdstore_serve(int socket);
/* Counts the changes that have been applied. */
unsigned fdstore_changes(void);
/* Adds @fd itself to this process's table. -1 removes the name. */
void fdstore_insert(const char *name, int fd);
/* Entry @index of the table, or -1 beyond its end. */
int fdstore_at(unsigned index, const char **name);
void fdstore_close_all(void);

/*
 * shm.c: shared memory that outlives a worker. It begins as zeros, and only the pages that are
 * touched cost anything. Its contents are part of the hand-over format; see HANDOVER_FORMAT.
 */

/* Returns a memfd of @size bytes that is not stored yet, or -1. */
int shm_create(uint64_t size);
/* Returns the memfd that is stored as @name. If there is none, it makes one of @size bytes. */
int shm_get(const char *name, uint64_t size);
/* Each gives NULL on failure. Undo with munmap(). */
void *shm_map(int fd, uint64_t offset, size_t size);
void *shm_map_named(const char *name, size_t size);

/*
 * Stores @value with a barrier on each side. If the worker is killed, the next one sees all earlier
 * stores before this one, and this one before any later store.
 */
static inline void shm_commit(_Atomic uint32_t *word, uint32_t value)
{
	atomic_store_explicit(word, value, memory_order_release);
	atomic_signal_fence(memory_order_seq_cst);
}

/*
 * Data that must survive a kill at any instruction has two copies, and this word says which is
 * current. To update it atomically, write the spare copy and then call double_buffer_flip().
 */
struct double_buffer {
	_Atomic uint32_t mark;
};

/* The marks differ in every bit, so that a corrupted mark does not select the other copy. */
#define DOUBLE_BUFFER_MARK(index) ((index) ? 0xa55a3cc3U : 0x5aa5c33cU)

static inline unsigned double_buffer_current(const struct double_buffer *buffer)
{
	return atomic_load_explicit(&buffer->mark, memory_order_relaxed) & 1;
}

static inline unsigned double_buffer_spare(const struct double_buffer *buffer)
{
	return !double_buffer_current(buffer);
}

static inline void double_buffer_flip(struct double_buffer *buffer)
{
	shm_commit(&buffer->mark, DOUBLE_BUFFER_MARK(double_buffer_spare(buffer)));
}

/*
 * A table of equal entries in shared memory. Entries are numbered from 1 and never move. Each
 * begins with a word that is 0 while it is free: fill in the rest, then shm_commit() that word.
 */

struct shm_table {
	int fd;
	size_t entry_size;
	unsigned per_chunk;
	unsigned chunk_count;
	char **chunks;
	unsigned hint; /* where a free entry is likely */
};

/* Returns false without memory. Call shm_table_close() afterwards, even on failure. */
bool shm_table_open(struct shm_table *table, const char *name, size_t entry_size);
void shm_table_close(struct shm_table *table);
/* Entry @number, free or not; NULL beyond the last that was ever used. */
void *shm_table_at(const struct shm_table *table, uint64_t number);
/* The number of a free entry, which is all zeros; or 0 if there is no room. */
unsigned shm_table_alloc(struct shm_table *table);
void shm_table_free(struct shm_table *table, unsigned number);

/*
 * journal.c: register reads that cannot be repeated, because they take a byte or clear a latch. The
 * byte is read straight into the state file. If a kill interrupts the operation, the next worker
 * repeats it under the same serial number, and its reads give the same bytes.
 */

#define JOURNAL_LENGTH 16

/*
 * An entry is filled with a placeholder, called its blank, before the read. Choose a value that the
 * register seldom returns, so that a changed entry shows that the read was made.
 */
#define BLANK_NOTHING 0x00 /* for a register that gives 0 when there is nothing to take */
#define BLANK_DATA    0xb7 /* for data: not ASCII, and no usual test pattern */

enum journal_step {
	JOURNAL_IDLE,
	JOURNAL_DIRECT,	   /* under way: one instruction or system call reads and stores */
	JOURNAL_INDIRECT,  /* under way: the byte passes through a processor register */
	JOURNAL_SIMULATED, /* under way, and bus_ops.was_read() can tell the outcome */
	JOURNAL_DONE
};

/* The next two structs are updated in place and not atomically, so any value must be harmless. */
struct journal_entry {
	uint8_t value;
	uint8_t blank;
	uint8_t step;
	uint8_t offset;
	uint8_t mark; /* for the bus's own use */
	uint8_t unused[3];
};

struct read_journal {
	uint64_t serial_number;
	uint8_t count;
	uint8_t remark; /* the caller's own data, for the worker that repeats the operation */
	uint8_t unused[6];
	struct journal_entry of[JOURNAL_LENGTH];
};

struct journal_cursor {
	volatile struct read_journal *journal; /* NULL outside a journaled operation */
	unsigned next;
};

/* Returns whether the operation with this number was begun before, and has read anything. */
bool journal_begin(struct journal_cursor *cursor, volatile struct read_journal *journal,
		   uint64_t serial_number);
/* How many reads of an earlier worker are still to be replayed. */
unsigned journal_left(const struct journal_cursor *cursor);
/* The entry for the next read, or NULL if that read cannot be journaled. */
volatile struct journal_entry *journal_next(struct journal_cursor *cursor, unsigned offset,
					    uint8_t blank);
void journal_entry_prepare(volatile struct journal_entry *entry, unsigned offset, uint8_t blank);

/*
 * Whether it is unknown, after a kill, what became of the read. It may not have been made, it may
 * have returned the blank, or its byte may have been lost.
 */
static inline bool journal_entry_in_doubt(const volatile struct journal_entry *entry)
{
	return entry->step == JOURNAL_DIRECT || entry->step == JOURNAL_INDIRECT;
}

#endif
