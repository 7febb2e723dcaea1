// SPDX-License-Identifier: MIT
/* A board's files. */
#ifndef BOARDFS_FILES_FILES_H
#define BOARDFS_FILES_FILES_H

#include "boardfs/board/board.h"
#include "boardfs/sim/sim.h"

struct handle;
struct tree;

/* A kind of file turns a reading of the board into text, and text into a draft of a change. */

/* One read. Errors are left in board->error. */
struct request {
	struct board *board;
	struct tree *tree;
	struct handle *handle; /* NULL for a post_action */
	unsigned unit;	       /* the folder's number: port3 */
	unsigned index;	       /* the file's: bit5 */
	uint64_t id;	       /* the same when the next worker repeats the request; or 0 */
};

/* What a write asks for beyond a change of state. It is run after the commit. */
struct post_action {
	int (*run)(const struct request *rq, const struct post_action *action);
	int64_t number[3];
	/*
	 * For an action that cannot simply be repeated: a number that rises as it is carried out.
	 */
	int64_t (*position)(const struct request *rq);
	int64_t done; /* how much of it an earlier worker did */
	const char *line;
};

/* One line of a write. It can change the draft and the action, and nothing else. */
struct edit {
	struct draft *draft;
	struct post_action *action; /* while a write is tried, as the line before left it */
	struct error *err;
	unsigned unit;
	unsigned index;
	unsigned line; /* of this write, from 0 */
	const struct sim *sim;
	const struct clock *clock;
};

/* For files that wait. fill() gives -EAGAIN until it has something to add. */
struct stream_ops {
	int (*open)(struct handle *handle);
	int (*fill)(struct handle *handle, size_t size, struct text *out);
	/* Optional: the reader has had the last byte of what was filled. */
	void (*served)(struct handle *handle);
	bool (*ready)(const struct handle *handle);
	void (*close)(struct handle *handle);
};

#define FILE_READS_BOARD  0x01U /* its answer is false unless the board is there */
#define FILE_WRITES_BOARD 0x02U
#define FILE_HARDWARE	  (FILE_READS_BOARD | FILE_WRITES_BOARD)
#define FILE_NUMBERED	  0x04U /* count() gives how many there are */
#define FILE_LONG	  0x08U /* it can be longer than a page */
#define FILE_LOGGED	  0x10U /* under log_changes */
#define FILE_EVENTS	  0x20U
#define FILE_TAKES_BYTE	  0x40U /* a read empties a strobed port */
#define FILE_MEASURES	  0x80U
#define FILE_PIN	  0x100U /* it shows one pin, and can be polled for a change */
#define FILE_EXPORTED	  0x200U /* it is there only while its pin is exported */
#define FILE_EXPORTS	  0x400U /* a write makes such files come or go */
#define FILE_LINK	  0x800U /* show() gives the target of a symbolic link */
/* These files call the driver, but are not refused when the board is missing. */
#define FILE_CHECKS_BOARD 0x1000U /* show() does, unless the bus is busy */
#define FILE_SHOWS_BOARD  0x2000U /* show() does, if the board is there */
#define FILE_RUNS_BOARD	  0x4000U /* a write may */
#define FILE_WATCHDOG	  0x8000U
#define FILE_ALWAYS_READS 0x10000U /* even if the board is absent */
#define FILE_LIMITED	  0x20000U /* its text takes much memory, so a user may have few open */
#define FILE_LARGE	  (FILE_LONG | FILE_LIMITED)
#define FILE_SYSFS	  0x40000U /* it is in gpio/, and follows the kernel's rules */
#define FILE_HISTORY	  0x80000U /* with FILE_EVENTS: every reader is a follower */

/* The pins that a write can move. */
enum reach {
	REACH_NONE,
	REACH_PIN,
	REACH_PORT,
	REACH_BOARD
};

/* When a start-up write is applied. Directions and levels are gathered and sent together. */
enum stage {
	STAGE_SETTINGS,
	STAGE_JUMPERS,
	STAGE_DIRECTIONS,
	STAGE_LEVELS,
	STAGE_MODES,
	STAGE_LAST
};

/* Tables of these end with a NULL name. */
struct file {
	const char *name;
	int (*show)(const struct request *rq, struct text *out);
	/* Takes one trimmed line. */
	int (*store)(const struct edit *edit, char *line);
	/* Optional: whether the file exists in folder @unit. */
	unsigned (*count)(const struct model *model, unsigned unit);
	unsigned flags;
	enum reach reach;
	enum stage stage;
	unsigned index;
	const struct stream_ops *stream;
	/* Optional: false while show() would give -EAGAIN. */
	bool (*ready)(const struct request *rq);
};

/* tree.c: one board's files and folders, with their permissions. Node 0 is the root. */

#define TREE_PATH_MAX 64
#define MAX_USERS     256

struct node {
	char name[MAX_NAME + 1];
	const struct file *file; /* NULL for a folder */
	unsigned parent;
	unsigned first_child; /* 0: none */
	unsigned next_sibling;
	unsigned unit;
	unsigned index;
	struct access access;
	unsigned inode; /* 0 until the kernel has heard of it */
	/* The line of the configuration that set its access; 0 if it has the board's. */
	unsigned rule_line;
};

/* What one user may hold open on one mount. */
struct user_limits {
	unsigned handles;
	unsigned readers;
};

struct user {
	uid_t uid;
	unsigned handles;
	unsigned readers;
	unsigned large;
	unsigned waiting;
	uint64_t used; /* for reusing the entry of the user who has been idle longest */
	char last_error[TREE_PATH_MAX + ERROR_MAX];
};

/* What the worker has been granted, to keep it on time. */
struct sched_status {
	int priority; /* 0: normal */
	bool memory_locked;
	bool oom_protected;
};

struct tree {
	struct board *board;
	struct sim *sim; /* what stands in for the hardware, if anything */
	struct node *nodes;
	unsigned count;
	struct user_limits limits;
	struct user *users[MAX_USERS];
	uint64_t uses;
	struct log_limit refusals;
	unsigned first_sim_node; /* the rest belong to the simulator */
	pid_t keeper;		 /* for info */
	const char *config_path;
	const char *state_dir;
	unsigned restarts;
	const struct sched_status *sched_status; /* NULL outside a worker */
};

/* Each gives NULL if there is no such node. */
struct node *tree_child(const struct tree *tree, const struct node *folder, const char *name);
struct node *tree_find(const struct tree *tree, const char *path);
void tree_path(const struct tree *tree, const struct node *node, char path[static TREE_PATH_MAX]);
struct request tree_request(struct tree *tree, const struct node *node);
/* False for a pin's folder in gpio/, and its files, while the pin is not exported. */
bool node_is_present(const struct tree *tree, const struct node *node);

/* write.c: joining a descriptor's writes, when a line of text does not arrive in one piece. */

#define MAX_TEXT_LINE 2048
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

struct line_buffer {
	struct text line;
	enum open_line state;
	char refused_rest[16]; /* how that write began */
	unsigned cut_size;     /* from this size on, a write may end in the middle of a number */
	bool split;	       /* the next write may be the remainder of a long one */
	bool begun;	       /* a write has been accepted */
};

/* handle.c: an open file, with what it has sampled, what it has half written, and whose it is. */

struct caller {
	uid_t uid;
	pid_t pid;
	bool walking;	  /* it opens every file that it finds, as grep -r does */
	bool copying;	  /* it reads exactly as many bytes as fstat() gives, as rsync does */
	bool read_only;	  /* only read_group admits it, so it may take no strobed byte */
	uint64_t request; /* the same when the next worker repeats the request; or 0 */
};

struct handle {
	struct tree *tree;
	const struct node *node;
	struct user *user;
	struct caller writer;
	unsigned lines; /* of the writer's request, so far */
	uint64_t edits; /* rises whenever a text may have changed */

	struct text window; /* the text that ends at file offset @window_end */
	uint64_t window_end;
	bool sampled;
	bool unread; /* the last read left some of the window */
	bool pinned; /* its length is known, so the next reads must not sample again */

	struct line_buffer line_buffer;

	/* It reads as empty, since a read by a walker would take or start something. */
	bool withheld;
	bool copying;	/* see struct caller */
	bool read_only; /* likewise */
	bool cut_off;	/* what it was reading ended with an earlier worker */
	bool following;
	bool measuring;
	bool measure_cut; /* it was measuring under an earlier worker */
	bool polling;	  /* for a change of its pin */
	bool revoked;	  /* its pin has been unexported */
	union {
		struct {
			struct event_reader reader;
			struct event_follower follower;
		};
		struct capture_reader capture;
		unsigned generation;
		struct {
			uint64_t changes; /* of the pin, at the last read */
			uint64_t level;
		} pin;
	};
};

/* Each gives a negative errno on failure, and then keeps the reason for the caller's last_error. */
int handle_open(struct tree *tree, const struct node *node, bool reads, bool writes,
		struct caller caller, struct handle **result);
/* Returns the number of bytes at *@data, or -EAGAIN if the read must wait. */
int handle_read(struct handle *handle, uint64_t offset, size_t size, struct caller caller,
		const char **data);
void handle_close(struct handle *handle);
bool handle_ready(const struct handle *handle);

/*
 * The file's length, for a handle that seeks to its end. On the events file that makes a follower.
 */
uint64_t handle_seek_end(struct handle *handle);
/* The length that stat shows. It is an upper bound, except for the events file. */
uint64_t node_size(const struct tree *tree, const struct node *node);

/* tree.c: what each user has open, and the reason for their latest refusal. */

/* NULL if the table is full of users with open files. */
struct user *user_find(struct tree *tree, uid_t uid);
/* Keeps board->error for the caller's last_error, and logs it at a bounded rate. Returns @rc. */
int user_refused(struct tree *tree, const struct node *node, struct caller caller, int rc);

/* poll.c: open files that wait for one pin to change, with POLLPRI as in sysfs. */

/* Watches the pin from now until waiting_end(). */
void waiting_begin(struct handle *handle);
/* Watches the pins that open files poll, and no others. */
void waiting_review(struct board *board);
/* POLLPRI | POLLERR after a change; POLLERR alone while the pin cannot be watched; or 0. */
unsigned waiting_events(const struct handle *handle);
/* POLLWRBAND while the pin has no pulse running; POLLERR while the board is not healthy; or 0. */
unsigned waiting_idle_events(const struct handle *handle);

/* What an operation on an open file needs of a slow bus. */

enum bus_use {
	BUS_UNUSED,   /* any thread can serve it at once */
	BUS_OPTIONAL, /* the bus's thread serves it, or another while that one waits for the bus */
	BUS_IF_HEALTHY, /* the same, but only because a board that is not healthy refuses it */
	BUS_NEEDED
};

enum bus_use bus_use_of_open(const struct file *file);
enum bus_use bus_use_of_read(const struct handle *handle, uint64_t offset);
enum bus_use bus_use_of_write(const struct handle *handle);
enum bus_use bus_use_of_seek(const struct handle *handle);
enum bus_use bus_use_of_urgent_poll(const struct handle *handle);
enum bus_use bus_use_of_close(const struct handle *handle);

/* Whether an operation can be served now, in the middle of another that waits for the bus. */
bool bus_use_may_overtake(const struct board *board, enum bus_use use);

/* startup.c: start-up writes and initial levels. An adopted board gets only those that changed. */

/* Takes a probed board through its start. Faults go to @diag; returns whether there were none. */
bool tree_start(struct tree *tree, struct diag *diag);
/* Whether a running board would take the writes that have changed. Nothing is committed. */
bool tree_dry_run(struct tree *tree, struct diag *diag);
/* A number that changes with any start-up write or initial value. */
uint64_t startup_fingerprint(const struct board_settings *settings);

/* write.c */

/* Takes any length, MAX_WRITE at a time. Returns how much was taken before any refusal. */
int handle_write_long(struct handle *handle, const char *data, size_t size, struct caller caller);

/* Applies a line that was waiting for the close. */
void handle_finish_write(struct handle *handle, uint64_t request);

/* saved.c: an open file as it is saved for the next worker. */

#define SAVED_WORDS 10
#define SAVED_TEXTS 4

/* The texts themselves are stored beside it. */
struct saved_handle {
	uint64_t window_end;
	uint64_t word[SAVED_WORDS]; /* their meaning depends on the kind of file */
	uint32_t user;
	uint32_t writer_uid;
	int32_t writer_pid;
	uint32_t flags;
	uint32_t open_line;
	uint32_t cut_size;
	char refused_rest[16];
	uint32_t length[SAVED_TEXTS];
};

/* Fills in @saved, and points @texts at the bytes whose lengths are in it. */
void handle_save(const struct handle *handle, struct saved_handle *saved,
		 const char *texts[static SAVED_TEXTS]);
/* @texts holds them one after the other, or is NULL if they are lost. NULL without memory. */
struct handle *handle_restore(struct tree *tree, const struct node *node,
			      const struct saved_handle *saved, const char *texts);

/* layout.c: which files a board has, and who may use each. The kernel enforces that. */

/* Follow with tree_close() always. */
int tree_open(struct tree *tree, struct board *board, struct sim *sim, struct user_limits limits);
void tree_close(struct tree *tree);

/* Gives every node its owner, group and mode. Reports rules that match nothing or are bypassed. */
void tree_apply_access(struct tree *tree, struct diag *diag);

#endif
