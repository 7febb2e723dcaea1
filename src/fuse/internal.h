// SPDX-License-Identifier: MIT
/* What the files of src/fuse share. */
#ifndef BOARDFS_FUSE_INTERNAL_H
#define BOARDFS_FUSE_INTERNAL_H

#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>
#include <linux/fuse.h>
#include <semaphore.h>
#include <sys/stat.h>

#include "boardfs/fuse/session.h"

struct fuse_lowlevel_ops;

/*
 * requests.c: the requests that have been read and not yet answered. The kernel never hands one out
 * twice, and its caller cannot even be killed until it is answered. So each is read straight into
 * shared memory, where the next worker finds it.
 */

#define SHORT_ANSWER 256

/* A read that is answered later, while other requests come in. */
struct held_read {
	_Atomic uint32_t used;
	uint32_t unused;
	struct fuse_in_header header;
	struct fuse_read_in read;
};

/* A request that waits for a slow bus. It has a copy in shared memory. */
struct queued_request {
	struct list link;
	unsigned slot;
	bool running;
	unsigned overtakes;
	int64_t time;		      /* when it was queued, by monotonic_now() */
	struct fuse_in_header header; /* with the rest of the request behind it */
};

/* What is saved of one request while another is served in the middle of it. */
struct request_frame {
	const struct fuse_in_header *current;
	struct held_read *replayed;
	uint64_t busy;
};

struct request_journal {
	int fd;
	uint32_t id;
	struct request_buffer *buffer;
	size_t size;
	struct shm_table held;
	int slots;	   /* a sparse file for the queued requests; -1 until one is needed */
	struct list queue; /* oldest first */
	const struct fuse_in_header *current;  /* between requests_begin() and requests_end() */
	struct held_read *replayed;	       /* where that is, if it was held before */
	const struct fuse_in_header **pending; /* what earlier workers left, oldest first */
	unsigned pending_count;
	struct {
		struct fuse_out_header header; /* its length is 0 while there is none */
		char data[SHORT_ANSWER];
	} answer;
};

struct fd_name {
	char text[FDSTORE_NAME_MAX + 1];
};

/* The name under which @part of mount @id is kept. */
struct fd_name mount_part(uint32_t id, const char *part);

/*
 * Finds the requests that earlier workers left, and fails one that has crashed too many of them.
 * Returns false without memory. Follow with requests_close() always.
 */
bool requests_open(struct request_journal *requests, int fd, uint32_t id, bool after_crash);
void requests_close(struct request_journal *requests);
bool requests_is_pending(const struct request_journal *requests, uint64_t unique);
/* Whether that request is queued or held. Any other was answered as soon as it came. */
bool requests_is_unanswered(const struct request_journal *requests, uint64_t unique);
/* The INIT request, if an earlier worker has had it; or NULL. */
const struct fuse_in_header *requests_init(const struct request_journal *requests);
/* Waits for the next request. NULL comes with an errno. */
const struct fuse_in_header *requests_next(struct request_journal *requests);

/* Give the result to requests_end(). */
struct request_frame requests_begin(struct request_journal *requests,
				    const struct fuse_in_header *request);
/*
 * Leaves up to SHORT_ANSWER bytes for requests_end() to send. Sending switches to the caller, which
 * empties the processor's return stack, so it is cheaper from a shallow stack.
 */
void requests_answer(struct request_journal *requests, const void *data, size_t size);
void requests_end(struct request_journal *requests, struct request_frame outer);

/* Whether @request is where requests_next() reads requests to. Only such a one can be queued. */
bool requests_is_new(const struct request_journal *requests, const struct fuse_in_header *request);
/* Moves the new request to the end of the queue. If that fails, it is answered with the error. */
void requests_enqueue(struct request_journal *requests);
/* NULL if @request is not in the queue. */
struct queued_request *requests_find_queued(const struct request_journal *requests,
					    const struct fuse_in_header *request);
/* Once it has been answered. */
void requests_dequeue(struct request_journal *requests, struct queued_request *request);
/* Holds the current request, which is a read. NULL without memory. */
struct held_read *requests_hold_read(struct request_journal *requests);
/* Once it has been answered. This needs no lock. */
void requests_release_read(struct held_read *read);

/* Answers without libfuse. */
void requests_fail(const struct request_journal *requests, uint64_t unique, int errnum);
/* Tells those who poll with the kernel's handle @kh to ask again. */
void requests_wake_pollers(const struct request_journal *requests, uint64_t kh);

/*
 * notify.c: a notification to the kernel can wait for a request that is not answered yet. So a
 * thread that holds no lock sends it.
 */

/* It may use no descriptor but the connection's. */
struct notify_job {
	struct list link;
	void (*run)(struct notify_job *job);
};

struct notifier {
	pthread_t thread;
	pthread_mutex_t mutex;
	int connection;
	int wakeup;
	struct list jobs;
	bool running;
};

/* Returns an errno. */
int notifier_start(struct notifier *notifier, int connection);
void notifier_add(struct notifier *notifier, struct notify_job *job);
/* Takes no more jobs. Call notifier_join() next, while requests are still served. */
void notifier_stop(struct notifier *notifier);
void notifier_join(struct notifier *notifier);

/* The state of a mount. */

#define MAX_LISTINGS 512

/* Which processes have listed which folders lately. */
struct listings {
	struct listing {
		pid_t pid;
		unsigned folder;
		uint64_t time;
	} recent[MAX_LISTINGS];
	unsigned count;
	unsigned unused;
};

struct last_read {
	uint64_t offset;
	uint32_t size;
	pid_t pid;
	bool settled; /* this process is known to be harmless */
	uint8_t unused[7];
};

/* What the file of a pin has been polled for. */
#define AWAITS_CHANGE 1U
#define AWAITS_IDLE   2U

/* What has been learnt of a file's users. It is in shared memory, and is updated in place. */
struct file_usage {
	struct last_read last_read;
	uint64_t kh; /* the kernel's handle for its pollers */
	pid_t opener;
	bool polled;
	bool kept; /* its program will not pass it on, so replies need no delay */
	bool long_text;
	uint8_t awaited; /* AWAITS_* */
};

struct open_file {
	struct list link;
	struct list polling; /* once it has been polled */
	unsigned number;     /* by which the kernel knows it */
	struct handle *handle;
	struct file_usage *usage;
	bool woken;		  /* its pollers have been woken since it was last polled or read */
	uint64_t length;	  /* the kernel must not take the file for shorter than this */
	unsigned delayed_replies; /* reads that waited for the kernel to learn the length */
};

/* What else a later worker must know of the mount. */
struct mount_state {
	int64_t mounted;   /* in calendar time */
	uint64_t notified; /* the log's length at the last notice */
	struct listings listings;
};

struct fs {
	struct tree *tree; /* NULL once the board has been removed */
	uint64_t board;
	struct loop *loop;
	struct fs_hooks hooks;
	struct fuse_session *session;
	pthread_t thread;
	sem_t admitted; /* posted once, when the thread may take requests or must end */
	bool has_thread;
	bool serving;
	bool replayed; /* what earlier workers left has been dispatched */
	bool stopping;
	bool ready;
	bool ended;
	bool acls;	     /* the kernel asks for POSIX ACLs */
	atomic_bool stale;   /* the kernel has cached names from an earlier configuration */
	unsigned max_pieces; /* of a write, before the kernel cuts it */
	struct notifier notifier;
	uint64_t log_length; /* as the kernel last asked for it */

	struct request_journal requests;
	struct loop_source queue_wakeup; /* on the loop of a slow bus; else without a descriptor */
	struct loop_job queue_job;
	bool queue_running;
	struct mount_state *memory;
	struct shm_table inode_table;
	struct shm_table file_table;
	struct shm_table errors;
	int texts;

	struct list files;
	struct list pollers;
	struct list parked;

	struct clock clock; /* real time, even where the board's is manual */
	struct timer wake_timer;
	struct timer notify_timer;
};

static inline struct fs *fs_of(fuse_req_t req)
{
	return fuse_req_userdata(req);
}

/* A number for the current request that is unique among all the mounts that the board has had. */
static inline uint64_t request_id(const struct fs *fs)
{
	return fs->requests.current->unique + (uint64_t)fs->memory->mounted;
}

static inline struct caller caller_of(fuse_req_t req)
{
	return (struct caller){ .uid = fuse_req_ctx(req)->uid, .pid = fuse_req_ctx(req)->pid };
}

/*
 * Short answers to the current request. libfuse would send a header and its data as two pieces, and
 * the kernel pins a page for each. These go as one.
 */

void answer_data(fuse_req_t req, const void *data, size_t size);
void answer_attr(fuse_req_t req, const struct stat *st, unsigned seconds_valid);

/*
 * inode_table.c: the kernel remembers inode numbers. So each stands for one path of one board for
 * as long as the mount lasts, and that of a removed file is never reused.
 */

/* Finds the nodes of the inode numbers in use, and restores what chmod and chown did to them. */
bool inode_table_open(struct fs *fs);
/* Makes the kernel forget the names and permissions that have changed. Then fs->stale is false. */
void inode_table_invalidate(struct fs *fs);
/* Gives the node a number if it has none. 0 without memory. */
fuse_ino_t inode_of(struct fs *fs, struct node *node);
/* NULL if the file has been removed. */
struct node *node_of_inode(const struct fs *fs, fuse_ino_t ino);
/* After a chmod or a chown. */
void inode_save_access(const struct fs *fs, const struct node *node);
/* Whether its group or mode differs from the configured one. */
bool inode_has_own_access(const struct fs *fs, const struct node *node);

static inline struct node *node_of(fuse_req_t req, fuse_ino_t ino)
{
	return node_of_inode(fs_of(req), ino);
}

/*
 * file_table.c: open files and users' last errors, in shared memory. A file is saved in a double
 * buffer before each answer that changes it. If that answer never went out, the next worker uses
 * the copy before.
 */

/* Opens again the files that an earlier worker left, as they were before its pending requests. */
bool file_table_open(struct fs *fs);
void file_table_close(struct fs *fs);
/* Takes over @handle for the current request, which opens it. NULL without memory. */
struct open_file *file_add(struct fs *fs, struct handle *handle, uint64_t length);
/* Saves the file as @request leaves it. */
void file_save(struct fs *fs, struct open_file *file, uint64_t request);
/* Closes the file, if it is still there, and frees its number. */
void file_remove(struct fs *fs, uint64_t number);
/* NULL if the file has been removed. */
struct open_file *file_lookup(const struct fs *fs, uint64_t number);
struct open_file *file_of(fuse_req_t req, const struct fuse_file_info *fi);
/* From now on the file's pollers are woken with the kernel's handle @kh. */
void file_poll(struct fs *fs, struct open_file *file, uint64_t kh);
/* Saves the user's last_error. */
void save_last_error(struct fs *fs, uid_t uid);
/* Does that for the caller, and answers with @errnum. */
void reply_refusal(fuse_req_t req, int errnum);

/* workarounds.c */

void caller_listed(struct listings *listings, struct caller caller, unsigned folder);
/* Whether opening a file in @folder with @flags is a step of a walk over the tree. */
bool caller_walks(struct listings *listings, struct caller caller, unsigned folder, int flags);
/* Whether the caller, who opens @node with @flags, will read as many bytes as fstat() gives. */
bool caller_copies(struct caller caller, const struct node *node, int flags);
/* The open file whose length a GETATTR request asks for, or NULL for the node's own. */
struct open_file *file_of_getattr(const struct fs *fs, const struct fuse_in_header *request);
/* Whether libfuse must not see the request, which then gets ENOSYS. */
bool request_is_unsupported(const struct fuse_in_header *request);
/* Returns the errno for a read that comes from sendfile() or splice(), or else 0. */
int refuse_sendfile(struct open_file *file, const struct fuse_file_info *fi, pid_t pid,
		    uint64_t offset, size_t size);

/*
 * Answers a read, once the kernel knows that the file goes on after it. @held is then released; it
 * is NULL for the current request.
 */
void fs_reply_read(fuse_req_t req, struct held_read *held, struct open_file *file, const char *data,
		   size_t size);
/* The length to give the kernel: the node's own, or more if a reader has gone beyond that. */
uint64_t fs_file_length(const struct fs *fs, const struct node *node);

/* acl.c */

void fs_acl_ops(const struct fs *fs, struct fuse_lowlevel_ops *ops);
void acl_negotiate(struct fs *fs, struct fuse_conn_info *conn);
/* The permission bits that the kernel is given. */
mode_t acl_mode(const struct fs *fs, const struct node *node);
/* Whether only read_group lets the caller read @node. If in doubt, it is true. */
bool acl_caller_is_read_only(fuse_req_t req, const struct node *node);

/* inodes.c */

/* Fills in its share of the operations. */
void fs_inode_ops(struct fuse_lowlevel_ops *ops);

/* io.c */

void fs_file_ops(struct fuse_lowlevel_ops *ops);
/* Answers the polls, and a few of the reads, that can go on. Returns whether more reads can. */
bool fs_wake_readers(struct fs *fs);
void fs_close_files(struct fs *fs);
/* Revokes the open files of pins that are no longer exported. */
void fs_review_exports(struct fs *fs);

/*
 * dispatch.c: on most mounts, the thread that read a request serves it. A request that needs a slow
 * bus is queued for that bus's thread, so that others need not wait.
 */

int dispatch_open(struct fs *fs, struct error *err);
/* Fails the requests that are still queued. */
void dispatch_close(struct fs *fs);

/* Serves or queues a request that is new, or that an earlier worker left. */
void dispatch(struct fs *fs, const struct fuse_in_header *request);
/* Call this after dispatch(). It has the queued requests served. */
void dispatch_queue(struct fs *fs);
/* While the bus's thread waits: serves the queued requests that can do without the bus. */
void dispatch_overtaking(struct fs *fs);

#endif
