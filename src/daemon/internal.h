// SPDX-License-Identifier: MIT
/* What the files of src/daemon share. */
#ifndef BOARDFS_DAEMON_INTERNAL_H
#define BOARDFS_DAEMON_INTERNAL_H

#include <semaphore.h>

#include "boardfs/daemon/daemon.h"
#include "boardfs/fuse/session.h"

struct transport;
struct mounted_board;

/* instance.c: a board put together from its driver, its transport, its interrupts and its files. */

/* What an instance needs from its worker. */
struct instance_env {
	struct loop *loop;
	struct call_guard *guard;      /* if the loop is that of a slow bus */
	struct call_guard *open_guard; /* the same, if other boards run while this one is opened */
	struct log *log;
	struct irq_lines *irq_lines; /* the computer's */
	struct user_limits limits;
	const char *state_path; /* both NULL for a trial on a simulator */
	const char *sim_path;
	bool cold;
	bool was_running;		       /* under an earlier worker of this keeper */
	const char *fd_name;		       /* of the event log, if there is a keeper */
	const struct board_settings *previous; /* see struct board */
};

struct instance {
	struct board board;
	struct tree tree;
	const struct transport *transport; /* NULL if the board could not be opened */
	struct sim *sim;		   /* NULL on real hardware */
	struct irq_lines
		own_lines; /* a simulator's or a GPIO chip's, which no other board shares */
	struct sim_irq sim_irq[MAX_IRQS];
};

/*
 * A board is opened in these four steps, and none of them moves a pin; tree_start() comes next.
 * The reason for a failure is in board.error. Follow the first with instance_close() always.
 */

/* Opens the transport. */
int instance_connect(struct instance *instance, const struct board_settings *settings,
		     const struct instance_env *env);
/* Reads the saved state, and builds the files. Then comes board_probe(). */
int instance_load(struct instance *instance, const struct instance_env *env);
/* Takes the saved state and the interrupts from their last owner. No step before changes either. */
int instance_commit(struct instance *instance, const struct instance_env *env);
/* All four at once. */
int instance_open(struct instance *instance, const struct board_settings *settings,
		  const struct instance_env *env);

/*
 * Replaces the first three steps for a board that cannot be opened. It gets its files and its event
 * log, with a state that is only in memory.
 */
int instance_open_absent(struct instance *instance, const struct board_settings *settings,
			 const struct instance_env *env);
/* Before instance_commit(): refuses an interrupt that another boardfs has. */
int instance_check_interrupts(struct instance *instance);
/* Whether the board can only be reached by opening it again. */
bool instance_must_reopen(const struct instance *instance);
void instance_close(struct instance *instance);

/* These operations of struct transport connect a board to its simulator. */

/* Opens instance->sim, and leaves the board without a bus. */
int simulator_open(struct instance *instance, const struct instance_env *env);

/* transport.c: the ways to reach a board, each behind the same operations. None changes a pin. */

#define BUS_NAME_SIZE 256

/* For a transport whose calls can sleep. */
struct call_times {
	int64_t timeout; /* a call that takes longer makes the bus's boards missing */
	int64_t limit;	 /* the keeper allows a call this long */
};

/* Each gives a negative errno, and leaves the reason in the board's error. */
struct transport {
	int (*open)(struct instance *instance, const struct instance_env *env);
	/* Once it is open: a number that tells this board from others of its model. */
	unsigned (*identify)(const struct board *board);
	/* Leaves *@line NULL if interrupt @index has to be polled. @lines are the computer's. */
	int (*open_irq)(struct instance *instance, struct irq_lines *lines, unsigned index,
			struct irq_line **line);
	/* Optional: refuses interrupt @index if open_irq() would, but does not take it. */
	int (*check_irq)(struct board *board, unsigned index);
	/* For a model with DMA. */
	int (*open_dma)(struct instance *instance);
	/* Optional: whether the board can only come back by being opened again. */
	bool (*is_gone)(const struct board *board);
	unsigned repeats; /* how often a failed transfer is made again at once */

	/*
	 * These are only for a transport whose calls can sleep. Boards on one bus share a
	 * thread.
	 */
	void (*name_bus)(const struct board_settings *settings, char name[static BUS_NAME_SIZE]);
	struct call_times times;
	void (*reserve)(void); /* optional: is called for each bus before any board is opened */
	bool one_master;       /* two workers must not use the bus at once */
};

/* With @trial, the simulator that stands in for the board. */
const struct transport *transport_of(const struct board_settings *settings, bool trial);
/* Gives the reason in @err if this process cannot have the board's I/O ports. It touches none. */
void transport_explain_ports(const struct board_settings *settings, struct error *err);

/* Tries the start-up writes that have changed on a copy of a running board's saved state. */
void board_try_running(const struct config *config, const struct board_settings *board,
		       const char *state_path, struct diag *diag);

/* process.c */

/* Each board takes about 24 descriptors. */
void process_raise_file_limit(void);
/* Gives back the heap that is free, which every fork would otherwise inherit. */
void process_trim_memory(void);
/* Keeps only the capabilities of @mask, of the first 32. */
int process_limit_capabilities(uint32_t mask);
/* Becomes the configured user, with no capabilities and no way back. */
int process_drop_privileges(const struct config *config, struct error *err);
/* Tries that in a child. */
int process_try_user(const struct config *config, struct error *err);
/*
 * Blocks every signal that would end or suspend the process and that it can catch, so that none
 * can cut a register sequence short, and SIGCHLD. Returns them in @set.
 */
void process_hold_signals(sigset_t *set);
/* Tells systemd, if it is listening. Never waits. */
void process_notify(const char *message);

/* Real-time priority, locked memory and safety from the OOM killer, as far as they are allowed. */

/* The real-time priority of a thread that runs a loop. */
struct priority {
	int level;	  /* the level that it got; 0 for none */
	bool by_cpu_time; /* it sleeps in its handlers, so only CPU time counts as load */
	bool demoted;
	int64_t since; /* the start of the present window */
	int64_t used;  /* how long the loop had been busy by then */
};

/* Raises the limits that a worker needs once it has given up root, if this process may. */
void priority_raise_limits(int level);
/*
 * Gives the calling thread @level, or the highest below it that is allowed; 0 is normal. Returns
 * what it got. New threads and processes do not inherit it.
 */
int priority_take(int level);
/* Each returns whether it worked. */
bool priority_lock_memory(void);
bool priority_protect_from_oom(void);
/* loop_turn(), but at normal priority while a flood of events would starve the machine. */
void priority_turn(struct priority *priority, struct loop *loop, int timeout_ms);

/*
 * helper.c: the logger takes the log's lines to standard error or to syslog, either of which may
 * block.
 */

/* The keeper holds both ends of the pipe, so that no line is lost with a worker. */
struct logger {
	struct log log;
	int queue;
	pid_t keeper; /* the pid that syslog shows */
	int starter;  /* gets a byte at the detach; or -1 */
	bool to_syslog;
	int timed_from; /* in the helper: the most urgent priority that has a time on standard error
			 */
};

int logger_open(struct logger *logger, struct error *err);
void logger_close(struct logger *logger);
/* Warns if @config asks for a log that would go nowhere. */
void logger_check(const struct config *config, bool background, struct diag *diag);
/* Once the lines so far are out, switches from the terminal to syslog and tells the starter. */
void logger_detach(struct logger *logger);

/* log_file.c writes it. Close @fd between batches of lines, so that logrotate needs no signal. */
struct log_file {
	const char *path; /* NULL: there is none */
	pid_t keeper;
	int fd;
	uint64_t lost; /* lines since the last that was written */
	bool cut;      /* the last write ended within a line */
};

/* Gives the local time, as RFC 3339 has it. */
void log_format_now(char *text, size_t size);
/* Each returns a negative errno. The first creates nothing. */
int log_file_check(const char *path);
int log_file_write(struct log_file *file, const char *line);

/*
 * The helper process does what may block: it writes the log, and calls into the mounts to raise
 * inotify. It holds no mount, and lasts as long as its keeper or a worker does.
 */

struct helper {
	int socket; /* -1: there is none */
	pid_t pid;
	const struct board_settings *boards;
};

/* Some named lines of a configured board, or with no @lines, its events file. */
struct touch {
	uint8_t board;
	uint8_t port;
	uint8_t lines;
};

/* Starts one, unless one is running for @config. Returns whether there is one. */
bool helper_provide(struct helper *helper, const struct config *config, struct logger *logger);
/* Makes the kernel raise inotify on those files. Never waits. */
void helper_touch(const struct helper *helper, struct touch touch);
/* After the last worker: waits a little for the rest of the log. */
void helper_stop(struct helper *helper);

/*
 * io_thread.c: the thread of one slow bus. It has a loop of its own, on which the bus's boards run,
 * and makes every call to them. It releases the lock during each call, so nothing else has to wait
 * for the bus. It lasts as long as its process.
 */

/* A board on the bus. */
struct io_board {
	struct list link;
	struct board *board; /* NULL while it is not attached */
	/* Saved during a call, so that other requests do not disturb the operation under way. */
	struct error error;
	unsigned batches;
};

/* Something for the thread to do between requests. */
struct io_job {
	struct list link;
	void (*run)(struct io_job *job);
	bool pending;
};

struct io_thread {
	struct loop loop;
	struct call_guard guard;
	char bus[BUS_NAME_SIZE];
	struct call_times times;
	struct priority priority;
	struct list boards;
	struct list jobs;
	struct clock clock; /* on the main loop, which sees a call stall */
	struct timer timeout;
	int64_t call_began;
	bool started;
	atomic_bool calling;
	bool pausing;
	sem_t resumed;
};

/* NULL without memory or descriptors. Until it is started, its caller may act in its place. */
struct io_thread *io_thread_open(struct loop *main, const char *bus, struct call_times times,
				 struct error *err);
/* Does nothing if it runs already. @level is its real-time priority. */
int io_thread_start(struct io_thread *thread, int level, struct error *err);
void io_thread_attach(struct io_thread *thread, struct io_board *entry, struct board *board);
void io_thread_detach(struct io_board *entry);
/* The thread wakes the main loop once the job is done. */
void io_thread_post(struct io_thread *thread, struct io_job *job);
/*
 * Returns whether no call is under way. It waits for a short call. After a long one the thread
 * wakes the main loop, and makes no other call until it is resumed.
 */
bool io_thread_pause(struct io_thread *thread);
void io_thread_resume(struct io_thread *thread);
/* How long the present call has taken so far; 0 if there is none. */
int64_t io_thread_call_time(const struct io_thread *thread);

/* locks.c */

/* Whether two boards share a mount point or a port. */
bool boards_collide(const struct board_settings *a, const struct board_settings *b);
/* Creates state_dir as make_folders() does, and makes sure that no other user controls it. */
int state_dir_prepare(const char *state_dir, unsigned *created, struct error *err);

/* Paths in state_dir, which the caller frees. A board's goes by its ports or its mount point. */
char *state_path(const char *state_dir, const struct board_settings *board, const char *suffix);

/*
 * Takes the keeper's lock in the file at @path, which stands for @what, and returns its descriptor.
 * It sets @created if the file is new.
 */
int lock_take(const char *path, const char *what, bool *created, struct error *err);
/* Whether the file of that descriptor has been deleted. */
bool lock_is_lost(int fd);
/* Replaces *@fd with the keeper's lock at @path, if that can be had. It frees @path. */
void lock_again(int *fd, char *path);
pid_t lock_holder(int fd, enum lock_role role);
/* Adds a note to the lock of a configuration file. */
void lock_add_note(int fd, enum lock_note kind, const char *text);
/* Notes that a stop has left outputs unconfirmed on the board @name, or on any board if NULL. */
void lock_note_unsafe(int fd, const char *name);
pid_t lock_ports_holder(int fd, enum lock_role role, const struct board_settings *board);

/*
 * Takes the keeper's lock on the board's ports. One file serves the whole machine, so *@fd starts
 * at -1 and is used for all boards.
 */
int lock_ports(int *fd, const char *state_dir, const struct board_settings *board,
	       struct error *err);
void unlock_ports(int fd, enum lock_role role, const struct board_settings *board);

/* These take the keeper's descriptors for the board's mount point and for the ports. */
int lock_for_worker(int mount, int ports, const struct board_settings *board, struct error *err);
/* Asks the orphan that holds the board to close it, and kills one that does not. */
void lock_evict_orphan(int mount, int ports, const struct board_settings *board);

/* config.c */

/*
 * Takes over @source, which came from another process, and gives @diag the file's name. With that
 * configuration's @lookups the machine is not asked again.
 */
bool conf_receive(struct keeper_config *conf, int source, const char *lookups, struct diag *diag);
/* The board that is mounted at @path, or NULL. */
const struct board_settings *conf_board_at(const struct keeper_config *conf, const char *path);
/* The board that is the same hardware, or the same simulator, as @board; or NULL. */
const struct board_settings *conf_same_board(const struct keeper_config *conf,
					     const struct board_settings *board);
/* Tells one board from any other, whatever its name and its other settings. */
uint64_t board_identity(const struct board_settings *board);

/* mountpoint.c */

/* Clears what a dead daemon left, and creates the folder as make_folders() does. */
int mountpoint_prepare(const char *path, unsigned *created, struct error *err);
/* Sets or clears the folder's immutable flag. Returns 1 if that was a change, 0 or an error. */
int mountpoint_protect(const char *path, bool on);
/* Notes that the folder has been made immutable. */
void mountpoint_list_protected(const char *path);

/* Makes @path and its parents, and adds the number of new folders to @created. */
int make_folders(const char *path, mode_t mode, unsigned *created, struct error *err);
/* Removes those folders again, as far as they are empty. */
void remove_folders(const char *path, unsigned created);

/* mounts.c: the mounts and the ports that a keeper holds. A worker inherits a copy of the list. */

/* Enough for two configurations, and for removed mounts that still have open files. */
#define MAX_MOUNTS 256

/* What was made for a new mount, and is removed again if the command is refused. */
struct leftovers {
	char *lock_file;
	unsigned folders;
	bool immutable;
};

struct mount {
	char *path; /* NULL once it has been removed; its open files are still answered */
	uint32_t id;
	int fuse;
	int lock;
	int alarm; /* a timer that the worker keeps 100 ms behind the board's next deadline */
	bool shared;
	bool acls;    /* it was made for a board with a read_group */
	pid_t orphan; /* the worker of a dead keeper that still holds the board; or 0 */
	bool retry;   /* the worker has asked for its board to be opened again */
	struct leftovers leftovers;
};

struct mounts {
	struct mount *of;
	unsigned count;
	uint32_t last_id;
	int port_lock;
};

/* Each gives NULL if there is none. */
struct mount *mounts_at(const struct mounts *mounts, const char *path);
struct mount *mounts_by_id(const struct mounts *mounts, uint32_t id);
/*
 * These two take what @conf needs and is not yet held, and return whether all of it is. @worker is
 * the keeper's own, or 0. With @protect each new mount point is made immutable.
 */
bool mounts_lock(struct mounts *mounts, const struct keeper_config *conf, pid_t worker,
		 struct diag *diag);
bool mounts_connect(struct mounts *mounts, const struct keeper_config *conf, bool protect,
		    struct log *log, struct diag *diag);
/* The command has succeeded, so what was made for it stays. */
void mounts_accept(struct mounts *mounts);
/* Takes each lock again whose file has been deleted. */
void mounts_relock(struct mounts *mounts, const struct keeper_config *conf);
/*
 * Releases the mounts that @winner does not need. Those that have been @served may have open files,
 * so they stay in the list until the kernel ends them.
 */
void mounts_settle(struct mounts *mounts, const struct keeper_config *winner, bool served);
/* Releases the ports that only the configuration @dropped needed. */
void mounts_release_ports(struct mounts *mounts, const struct keeper_config *winner,
			  const struct keeper_config *dropped);
/* Takes a mount off the list, if the kernel has indeed ended it. */
void mounts_ended(struct mounts *mounts, uint32_t id, const struct keeper_config *conf);
/* Closes this process's descriptors of one mount. */
void mount_close_fds(struct mount *mount);
/* Unmounts everything. */
void mounts_close(struct mounts *mounts);

/*
 * Makes one mount, and fills in mount->fuse and mount->leftovers. Warnings go to @log. A child does
 * the work, since stat() on a mount point can wait for its server.
 */
int mounter_run(struct mount *mount, const struct board_settings *board, bool protect,
		struct log *log, struct error *err);

/* worker.c: the worker drives the boards and serves the mounts. It is a fork of the keeper. */

/* Why a worker is started. A worker for a reload or a retry is the successor of one that serves. */
enum purpose {
	PURPOSE_MOUNT,
	PURPOSE_RELOAD,
	PURPOSE_RETRY,	/* to open a board that the serving worker cannot open */
	PURPOSE_RESTART /* the last worker has gone, so this one may refuse nothing */
};

/* What a worker is started with. */
struct worker_args {
	enum purpose purpose;
	const struct keeper_config *conf;
	const struct keeper_config
		*previous; /* until a reload is complete, the configuration that it replaces */
	/* That one, or an earlier one whose removed boards still have outputs to be sent. */
	const struct keeper_config *dropped;
	struct mounts *mounts;
	struct logger *logger;
	const struct helper *helper;
	pid_t keeper;
	int control;	 /* the socket for struct message */
	int predecessor; /* the keeper's end of that socket of the serving worker; or -1 */
	int report;	 /* takes the messages for the user of mount or reload */
	int file_lock;	 /* the keeper's, by which 'boardfs unmount' finds an orphan */
	unsigned restarts;
	bool first; /* no worker has served yet */
	bool cold;
	bool background;
	bool after_crash;
	bool overdue; /* no worker has served for long, so callers must not wait any longer */
};

/* The numbers here and in the exit status belong to the hand-over format. */
struct message {
	enum {
		COMMAND_STOP = 1, /* end pulses, apply on_exit and exit */
		COMMAND_LEAVE,	  /* exit and touch nothing, since another worker follows */
		REPORT_SERVING,	  /* the value counts the faults that it has reported */
		REPORT_UNMOUNTED, /* the value is the mount's id */
		REPORT_RETRY,	  /* a successor should try the board of that mount */
		REPORT_READY,	  /* a successor has done all it can while another worker serves */
		REPORT_PAUSED,
		COMMAND_GO,	  /* to a successor: the other worker has paused, or is gone */
		COMMAND_RESUME,	  /* to a paused worker: its successor has given up */
		REPORT_COMMITTED, /* from here on, this worker changes things */
		REPORT_RELEASED,  /* no removed board is left */
		COMMAND_TEST_BUS, /* before the pause, test the board of that mount */
		REPORT_STALLED,	  /* that test has stalled, so the worker does not pause */
		REPORT_UNSAFE /* a stop has left outputs unconfirmed on the board of that mount */
	} kind;
	uint32_t value;
};

/* A value of COMMAND_LEAVE: pause until the next command. An older worker exits at once instead. */
#define LEAVE_LATER 1

enum worker_status {
	WORKER_STOPPED = 0,
	WORKER_REFUSED = 3,
	WORKER_LEFT,
	WORKER_STALLED /* it has stopped, but a bus did not answer */
};

_Noreturn void worker_run(const struct worker_args *args);

/* child.c: a worker as its keeper sees it. */

struct child {
	pid_t pid; /* 0: there is none */
	int control;
	int kept;
	bool serving;
	bool commanded; /* to stop, to leave or to pause */
	bool paused;
	bool told_to_stop;
	const char *fault;  /* for which it was killed, or NULL */
	int64_t limit;	    /* for starting, or for carrying out its command */
	int64_t stopped_at; /* by a signal; or NEVER */
	int64_t closed_at;  /* when its descriptors closed; or NEVER */
	int status;	    /* as waitpid() gave it */
	bool reaped;
};

#define NO_CHILD \
	((struct child){ .control = -1, \
			 .kept = -1, \
			 .limit = NEVER, \
			 .stopped_at = NEVER, \
			 .closed_at = NEVER })

/* Forks as fork() does. The new process has its end of the socket in child->control. */
pid_t child_fork(struct child *child);
/*
 * Sends a command to exit or to pause. The worker is killed if it has not done so within @timeout.
 */
void child_command(struct child *child, struct message command, int64_t timeout);
/* Sends a command that leaves it running. It is killed at @limit. */
void child_continue(struct child *child, struct message command, int64_t limit);
void child_kill(struct child *child, const char *fault);
/* Takes the next report, if there is one. */
bool child_receive(struct child *child, struct message *report);
void child_note_status(struct child *child, int status);
/* Kills it if its time is up. Returns when to call again. */
int64_t child_enforce(struct child *child, int64_t now);
/* Whether it can no longer touch a board or take a request. */
bool child_is_gone(const struct child *child, int64_t now);
/* Whether it ended by itself with @status. */
bool child_exited(const struct child *child, enum worker_status status);
/* Whether its end was its own fault, and not a kill from outside. */
bool child_crashed(const struct child *child);
void child_describe_end(const struct child *child, char *text, size_t size);
void child_forget(struct child *child);

/* control.c */

/* The keeper's side. Each gives a descriptor, or a negative number. */
int control_listen(const char *state_dir, struct error *err);
/* Only root and the keeper's own user are let in. */
int control_accept(int listener);
int control_take_source(int client);
/* Closes *@client. @report is a file of messages for the user. */
void control_answer(int *client, bool done, int report);
bool control_exists(const char *state_dir);
void control_remove(const char *state_dir);

/* handover.c */

struct handover {
	struct keeper_config conf;
	struct mounts mounts;
	struct logger logger;
	struct helper helper;
	struct child child;
	int listener; /* for 'boardfs reload' */
	unsigned restarts;
};
/* Becomes the installed program, run with @argv. It returns only on failure. */
int handover_exec(struct handover *handover, int client, bool background, char **argv,
		  struct error *err);
/*
 * Returns false if the format is another. The configuration is not parsed yet: it has only its
 * source and its lookups.
 */
bool handover_restore(struct handover *handover, const struct handover_offer *offer);

/*
 * worker_boards.c: a board with its mount, inside a worker. A reload can leave either without the
 * other: a board that is still to be stopped, or a mount whose open files are still to be answered.
 * Once the thread of a slow bus runs, it must make every call for the boards on that bus.
 */

/* What the boards of one worker share. */
struct worker_ctx {
	const struct worker_args *args;
	struct diag diag;
	struct loop loop; /* the main thread's */
	struct irq_lines irq_lines;
	struct board_set board_set;
	struct sched_status sched_status;
	struct mounted_board *boards;
	struct mounted_board *end;
	bool unable; /* a mount cannot be served, so the next worker has to try */
	bool stopping;
	atomic_bool mounts_changed;
};

#define for_each_mounted(each, ctx) \
	for (struct mounted_board * (each) = (ctx)->boards; (each) < (ctx)->end; (each)++)

/* The names under which the keeper holds something for one board. */
struct mb_names {
	char events[32];
	char absent[32];    /* exists while the board is reported as absent */
	char unstarted[32]; /* exists if it has been absent ever since it was mounted */
};

/*
 * Retries a board that is absent or unplugged. The board's clock may be manual, so this has its
 * own.
 */
struct mb_retry {
	struct clock clock;
	struct timer timer;
	int64_t delay;
};

/* Something that the board's own thread does for it. */
struct mb_job {
	struct io_job job;
	struct mounted_board *mb;
	void (*act)(struct mounted_board *mb);
};

/* A job of each kind can be pending at once, since a stalled bus keeps them waiting. */
enum job_kind {
	JOB_START, /* or the end of a removed board */
	JOB_TEST,
	JOB_STOP,
	JOB_OTHER,
	JOB_KINDS
};

struct mounted_board {
	struct worker_ctx *ctx;
	const struct board_settings *settings; /* NULL: only a mount */
	struct mount *mount;		       /* NULL: only a board */
	char *state_path;
	char *sim_path;
	struct mb_names names;
	bool was_mounted; /* by an earlier worker of this keeper */
	bool was_running; /* and that worker, or one before it, started the board */
	bool postponed;	  /* it can only be opened once another worker or board has closed */
	bool dry_run_done;
	bool started;
	bool served;
	bool test_wanted; /* the next pause waits for the test of its bus */
	bool stopped;
	struct instance *instance; /* NULL until it is opened */
	struct error error;	   /* why it could not be opened */
	int errnum;
	struct mb_retry retry;
	struct fs *fs;
	struct io_thread *io; /* NULL if the board runs on the main loop */
	struct io_board on_bus;
	struct mb_job jobs[JOB_KINDS];
};
/* Reports mb->error as a fault of the board. Returns false. */
bool mb_fail(struct mounted_board *mb);
/* The same, for a fault that keeps this worker from serving. */
void mb_give_up(struct mounted_board *mb);
void tell_keeper(const struct worker_ctx *ctx, struct message report);
static inline struct loop *mb_loop(const struct mounted_board *mb)
{
	return mb->io ? &mb->io->loop : &mb->ctx->loop;
}

/*
 * Opens the board and probes it, and changes nothing. If only the probe fails, the instance stays
 * open and the board is absent. After any other failure there is no instance.
 */
int mb_open(struct mounted_board *mb);
/* The same for a board on a slow bus, whose thread has not started. The main loop runs meanwhile.
 */
void mb_open_aside(struct mounted_board *mb);
/* Whether mb_open() is likely to get as far as the probe. Another worker may be serving. */
bool mb_can_open(struct mounted_board *mb);
/*
 * Takes the saved state and the interrupts. If that fails, or there is no instance, the board is
 * absent from here on. Returns false if even that fails.
 */
bool mb_commit(struct mounted_board *mb);
/* Closes the instance, and leaves the hardware as it is. */
void mb_close_instance(struct mounted_board *mb);

/* Gets all that answering requests needs. They wait for mb_serve(). */
void mb_open_mount(struct mounted_board *mb);
void mb_serve(struct mounted_board *mb);
/* Stops serving, ends the pulses and applies on_exit. */
void mb_stop(struct mounted_board *mb);
/* Tells the log and 'boardfs unmount' that a stop could not make the board's outputs safe. */
void mb_report_unsafe(struct mounted_board *mb, const char *why);
/* The board's settings before the reload under way, or NULL. */
const struct board_settings *mb_previous(const struct mounted_board *mb);
/* Closes the connection. The board runs on. */
void mb_disconnect(struct mounted_board *mb);
/* Has the keeper close what it holds for a board that no worker will go on with. */
void mb_forget(struct mounted_board *mb);
void mb_close(struct mounted_board *mb);

/* All the boards of a worker, and the threads of their buses. */

/*
 * Makes an entry for each mount, and one for each board that a reload removes. It opens no board.
 */
int boards_list(struct worker_ctx *ctx, struct error *err);
/*
 * Has each board's own thread call @act, and returns when all have. Slow buses do it in parallel,
 * and the main loop goes on meanwhile, so no board waits for another's bus.
 */
void boards_do(struct worker_ctx *ctx, void (*act)(struct mounted_board *mb));
void mb_do(struct mounted_board *mb, void (*act)(struct mounted_board *mb));
/* The same without waiting. It does nothing while a job of that kind is pending. */
void mb_post(struct mounted_board *mb, enum job_kind kind, void (*act)(struct mounted_board *mb));
static inline bool mb_is_doing(const struct mounted_board *mb, enum job_kind kind)
{
	return mb->jobs[kind].job.pending;
}

/* Whether a call on its bus has taken so long that the board counts as missing. */
bool mb_is_stalled(const struct mounted_board *mb);
/* Waits for that job, for a stall, or for the order to stop. Returns whether the job is done. */
bool mb_await(struct mounted_board *mb, enum job_kind kind);
/* Stops every board. Returns false if one's bus has not answered in time. */
bool boards_stop(struct worker_ctx *ctx);
/*
 * Returns true, with the lock held, once no call to a bus is under way. Nothing touches a board
 * from then until boards_resume(). It gives up if the order to stop comes while it waits.
 */
bool boards_pause(struct worker_ctx *ctx);
void boards_resume(struct worker_ctx *ctx);

/*
 * worker_prepare.c: the first half of a worker's start, which has all that can refuse it. It
 * changes no pin, no timer and no saved state. Each step reports its faults, and returns whether
 * the worker may go on.
 */

/* Whether the boards @a and @b cannot be open at once. One of them is being removed. */
bool mb_collide(const struct mounted_board *a, const struct mounted_board *b);
/* Whether a removed board, which is open, has an output to change. */
bool mb_has_work_left(const struct mounted_board *mb);
/* Whether the reload under way changes the board's start-up settings. */
bool mb_has_new_startup(const struct mounted_board *mb);

/* What can be done while another worker serves. */
bool prepare_new_boards(struct worker_ctx *ctx);
/* The rest, once that worker has paused or gone. */
bool prepare_running_boards(struct worker_ctx *ctx);

/*
 * worker_commit.c: the second half of a worker's start. It takes the boards from the worker before
 * it, and starts them. There is no way back, so a board that fails here fails alone.
 */

/* Returns whether every mount is being served. */
bool take_over(struct worker_ctx *ctx);
/* Closes each removed board whose outputs have been confirmed by now. */
void review_removed_boards(struct worker_ctx *ctx);

/* keeper_prepare.c: the keeper's state, and the steps that a first mount and a reload share. */

#define START_TIMEOUT (2 * SEC)
/* After this many workers in a row that did not serve, the pause between two is 2 s. */
#define MAX_BACK_OFF 12
/* Workers that may be lost while carrying out one mount, one reload or one stop. */
#define MAX_ATTEMPTS 4

/* A worker that prepares to replace the serving one. */
struct successor {
	struct child child;
	struct helper helper; /* for the configuration of a reload */
	struct logger logger; /* open only if that changes log_file */
	enum {
		SUCCESSOR_PREPARING,
		SUCCESSOR_READY,
		SUCCESSOR_GOING, /* the serving worker must stay paused */
		SUCCESSOR_DISMISSED
	} step;
	unsigned changes; /* keeper_changes() at its fork */
};

struct keeper {
	struct handover own;
	struct keeper_options options;
	bool background;
	int signals;
	int file_lock;
	int report; /* a file of messages for whoever started or reloads */
	int client;
	struct keeper_config candidate; /* of the reload under way */
	struct successor next;
	bool committed; /* a worker has begun to carry out the first mount, or the reload */
	bool released;	/* that worker has finished with the boards that the reload removes */
	bool stalled;	/* a board's bus has stalled, so the reload is being refused */
	struct keeper_config dropped; /* see struct worker_args */

	int64_t start_at;  /* of the next worker */
	unsigned failures; /* workers in a row that did not serve */
	unsigned attempts;
	unsigned changes; /* to the mounts and their locks */
	bool crashed;
	bool ready; /* the first worker has served */
	bool stopping;
	bool ended;
	bool failed;
};

#define say(keeper, ...) log_line(&(keeper)->own.logger.log, __VA_ARGS__)

static inline bool is_reloading(const struct keeper *keeper)
{
	return keeper->candidate.source >= 0;
}

/* A diag that writes to the report. */
struct diag keeper_diag(const struct keeper *keeper);

/* Adds "@subject: message" to what the user of mount or reload is told. */
#define keeper_tell(keeper, subject, ...) \
	diag_note(&(struct diag){ .file = (subject), .fd = MAX((keeper)->report, 0) }, __VA_ARGS__)
/* Sends the report to the client, if there is one, and logs it unless @done. */
void keeper_answer(struct keeper *keeper, bool done);
/*
 * A worker has @usual for a step, and on top of that the longest that a call to a board may take.
 */
int64_t keeper_timeout(const struct keeper *keeper, int64_t usual);
/* Above the worker, or on one core it could not replace a worker that spins. */
void keeper_take_priority(const struct keeper *keeper);
/* Rises whenever something changes that a worker inherits. */
unsigned keeper_changes(const struct keeper *keeper);

/* Lists the mount points in the lock of the configuration file. */
void keeper_note_mounts(const struct keeper *keeper);
/* Makes state_dir, the socket and the lock files again if they have been deleted. */
void keeper_restore_state_dir(struct keeper *keeper);
/* Locks and mounts what @conf needs, unless a board that is running refuses its settings. */
bool keeper_prepare(struct keeper *keeper, const struct keeper_config *conf, struct diag *diag);
/* Starts @child as a worker. Returns false, with errno set, if it cannot. */
bool keeper_fork_worker(struct keeper *keeper, struct child *child, enum purpose purpose);

/*
 * reload.c: replacing a worker that serves, for a reload or to open a board again. The successor
 * prepares while that worker serves, and finishes while it is paused. If the successor then gives
 * up, the old worker goes on and nothing has changed. If it commits, it becomes the keeper's
 * worker.
 */

/* Takes the client's configuration as the candidate, or refuses it. */
void reload_begin(struct keeper *keeper);
/*
 * The candidate becomes the keeper's configuration, or is dropped. The client is not answered yet.
 */
void reload_end(struct keeper *keeper, bool accepted);
/* Releases what was kept for the boards that the last reload removed. */
void reload_forget_dropped(struct keeper *keeper);
/* Takes the worker's REPORT_STALLED for @mount. */
void reload_stalled(struct keeper *keeper, const struct mount *mount);
/* Takes the successor's reports. */
void successor_receive(struct keeper *keeper);
/* Starts, advances or ends a successor, as the keeper's state requires. */
void successor_advance(struct keeper *keeper);

#endif
