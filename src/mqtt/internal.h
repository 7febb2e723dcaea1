// SPDX-License-Identifier: MIT
/*
 * What the files of boardfs-mqtt share.
 *
 * Any call on a mount can block, so each board has a thread that makes them all. The main thread
 * serves the broker and notices a board that hangs. One lock covers the shared state and the MQTT
 * client, and is never held during a call on a mount.
 */
#ifndef BOARDFS_MQTT_INTERNAL_H
#define BOARDFS_MQTT_INTERNAL_H

#include "boardfs/config/config.h"
#include "boardfs/util/os.h"
#include "boardfs/util/text.h"

#define MAX_PREFIX  128
#define MAX_TOPIC   1024 /* holds any topic that is made from a prefix and names */
#define MAX_COMMAND 64
#define MAX_READING 63
#define MAX_RECORD  512

#define MEMBER(pointer, type) LIST_MEMBER(pointer, type, link)
#define for_each_board(board, bridge) \
	for (struct mount * (board) = (bridge)->boards; \
	     (board) < (bridge)->boards + (bridge)->count; (board)++)

static inline bool list_is_empty(const struct list *head)
{
	return head->next == head;
}

/* The [broker] section. Strings that were not given are NULL. */
struct broker_settings {
	const char *host;
	int port;
	const char *prefix;
	const char *discovery;
	const char *user;
	char *password;
	char *ca_file;
	char *cert_file;
	char *key_file;
};

enum item_kind {
	ITEM_DIGITAL,
	ITEM_AIN,
	ITEM_AOUT,
	ITEM_TOTAL,
	ITEM_RATE,
	ITEM_MISSED
};

/* A file whose value is published. */
struct item {
	enum item_kind kind;
	char name[MAX_NAME + 1];
	char path[MAX_NAME + sizeof("meters//missed")];
	char unit[MAX_UNIT + 32];
	double min; /* an analog output's limits, which are equal if they are unknown */
	double max;
	int fd;
	bool watched; /* poll() reports its changes */
	char value[MAX_READING + 1];
};

/* What a board's info file lists. */
struct layout {
	struct text source; /* the lines that it was made from; they change with each reload */
	char model[MAX_NAME + 1];
	struct item *items;
	unsigned count;
};

struct follower {
	int fd;
	bool from_start; /* the mount is newer than the bridge, so all its records are news */
	bool refused;	 /* it cannot be opened, which has been logged */
	bool watched;
	bool readable;
	uint64_t next; /* the seq that is expected, or 0 */
	char partial[MAX_RECORD];
	size_t length;
};

struct mount {
	struct bridge *bridge;
	const char *name;
	char *path;
	const char *commands; /* names, separated by blanks or commas */
	int64_t interval;
	int wakeup;

	/* Under the lock. */
	int64_t heartbeat;
	bool hung;	/* its values were withdrawn, and its thread must start again */
	bool ready;	/* it is healthy, and takes commands */
	bool announced; /* its discovery topics are complete */
	bool swept;	/* this connection has asked for its old discovery topics */
	unsigned generation;
	struct list pending; /* commands */
	unsigned pending_count;
	unsigned queued;  /* its messages in the outbox */
	uint64_t dropped; /* records that no overflow record has reported yet */
	uint64_t first_dropped;
	uint64_t lost;
	uint64_t lost_shown;

	/* Only for its own thread. */
	int epoll;
	int root;
	dev_t device;
	bool open;	/* the items are open */
	bool commanded; /* commands may be pending */
	int64_t check_due;
	int64_t sample_due;
	struct layout layout;
	struct follower events;
	struct error fault; /* the last one logged */
};

struct outbox {
	void *by_name; /* the retained topics, for tsearch() */
	struct list topics;
	unsigned topic_count;
	struct list dirty; /* topics that the broker has yet to be sent */
	struct list queue; /* records and refusals, oldest first */
	struct list unacked;
	unsigned unacked_count;
};

struct connection {
	struct mosquitto *client;
	bool accepted;
	bool online;	    /* PREFIX/status says so */
	int error;	    /* libmosquitto's; the connection must be closed */
	struct error cause; /* more about it, if known */
	struct error fault; /* the last one logged */
	int64_t retry_due;
	int64_t probe_sent;
	int64_t probe_due;
	bool probing;
	int64_t fresh; /* whatever arrives now left the broker after this time */
	bool answered; /* a probe has been */
};

struct bridge {
	struct ini_file ini; /* owns the strings that the settings point to */
	struct broker_settings settings;
	struct mount boards[MAX_BOARDS];
	unsigned count;
	pthread_mutex_t lock;
	int wakeup;
	bool stopping;
	struct outbox outbox;
	struct connection connection;
	struct log_limit log_limit;
};

/* log.c */

void say(const char *format, ...) PRINTF(1, 2);
/* For what others can cause at any rate. The caller holds the lock. */
void say_limited(struct bridge *bridge, const char *format, ...) PRINTF(2, 3);
/* Logs @fault unless it equals @last, which it then replaces. */
void say_once(const char *subject, struct error *last, const struct error *fault);
/* Exits if @memory is NULL. The broker then publishes the last will. */
void *need(void *memory);

/* settings.c */

/* Reports every fault, and returns whether there was none. */
bool settings_load(struct bridge *bridge, const char *path);
bool name_is_valid(const char *name);
bool takes_commands(const struct mount *board, const char *line);

/* outbox.c: what is to be published. The caller holds the lock. */

enum topic_kind {
	TOPIC_STATUS,
	TOPIC_VALUE,
	TOPIC_DISCOVERY
};

void outbox_init(struct outbox *outbox);
/* Sets a retained topic, or removes it if @payload is empty. @board may be NULL. */
void outbox_retain(struct bridge *bridge, struct mount *board, enum topic_kind kind,
		   const char *name, const char *payload);
/* The same for PREFIX/BOARD/@path. */
void outbox_set(struct mount *board, enum topic_kind kind, const char *path, const char *payload);
/* The same for an edge, which counts as lost if it is never sent. */
void outbox_change(struct mount *board, const char *path, const char *payload);
/* Removes the board's topics of that kind that were not set in its present generation. */
void outbox_expire(struct mount *board, enum topic_kind kind);
/* Removes a topic that the broker has retained, unless it is in use. */
void outbox_sweep(struct bridge *bridge, const char *name);
void outbox_repeat(struct bridge *bridge, enum topic_kind kind);
void outbox_record(struct mount *board, uint64_t seq, const char *record);
/* Reports that @count records from @seq on are missing. */
void outbox_gap(struct mount *board, uint64_t seq, uint64_t count);
void outbox_error(struct mount *board, const char *text);
/* Sends as much as the connection takes. Not for libmosquitto's callbacks. */
void outbox_flush(struct bridge *bridge);
void outbox_acknowledge(struct bridge *bridge, int id, int reason);
/* Prepares for a new connection. */
void outbox_rewind(struct bridge *bridge);
bool outbox_is_empty(const struct outbox *outbox);

/* layout.c */

/* Reads info. Returns 1 and fills in @new if it differs from @old, else 0 or an error. */
int layout_read(int root, const struct layout *old, struct layout *new, struct error *err);
void layout_free(struct layout *layout);
/* Reads a file of one line from its start, and removes the newline. A failure gives "". */
int read_line(int fd, char *line, size_t size);
int read_line_at(int root, const char *path, char *line, size_t size);

/* discovery.c. The caller holds the lock. */

void discovery_announce(struct mount *board);
/* The filter that matches all of the board's discovery topics. */
void discovery_filter(const struct mount *board, char filter[static MAX_TOPIC]);

/* events.c: for the board's thread. */

/* Opens the board's records if they are not open yet. */
void events_open(struct mount *board);
void events_watch(struct mount *board);
/* Passes on some records. Returns whether there may be more. */
bool events_read(struct mount *board);
void events_close(struct mount *board);

/* commands.c */

/* Queues or refuses a message to lines/@line/set. The caller holds the lock. */
void command_receive(struct mount *board, const char *line, const char *payload, size_t length,
		     bool retained);
/* Refuses those that are queued. The caller holds the lock. */
void commands_cancel(struct mount *board);
/* Carries out the oldest, in the board's thread. Returns whether there was one. */
bool command_run(struct mount *board);

/* board.c. The caller holds the lock. */

int board_thread_start(struct mount *board, struct error *err);
/* Shows the board as unavailable, until its thread has read it afresh. */
void board_withdraw(struct mount *board);
/* Withdraws the board if its thread has been blocked for too long. */
void board_check_hang(struct mount *board);

/* broker.c: for the main thread, which holds the lock. */

/* Connects if that is due, and sends what is waiting. It releases the lock while it connects. */
void broker_advance(struct bridge *bridge);
/* Releases the lock, waits up to @timeout_ms for the broker or a wake-up, and reads. */
void broker_wait(struct bridge *bridge, int timeout_ms);
void broker_close(struct bridge *bridge);

#endif
