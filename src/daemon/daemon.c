// SPDX-License-Identifier: MIT
#include "boardfs/daemon/daemon.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <syslog.h>
#include <unistd.h>

#include "boardfs/core/life.h"
#include "boardfs/daemon/helper.h"
#include "boardfs/daemon/locks.h"
#include "boardfs/daemon/logger.h"
#include "boardfs/daemon/process.h"
#include "boardfs/files/access.h"
#include "boardfs/files/startup.h"
#include "boardfs/fs/connection.h"
#include "boardfs/fs/mountpoint.h"
#include "boardfs/slot/slot.h"

/* One board and its mount. */
struct unit {
	struct daemon *daemon;
	const struct board_settings *settings;
	char *state_path;
	char *sim_path;
	int lock;
	bool opened;
	bool started;
	struct slot slot;
	struct fs *fs;
};

struct daemon {
	const struct config *config;
	struct daemon_options options;
	struct diag *diag;
	struct logger logger;
	struct loop loop;
	struct irq_lines irq_lines;
	struct helper helper;
	struct watch signals;
	struct unit *units;
	int port_lock;
	bool mounts_changed;
	bool dropped;
	bool ready;
};

static unsigned index_of(const struct unit *unit)
{
	return (unsigned)(unit - unit->daemon->units);
}

static void events_grew(void *context)
{
	const struct unit *const unit = context;

	helper_touch(&unit->daemon->helper, index_of(unit));
}

static void mount_changed(void *context)
{
	struct daemon *const daemon = ((struct unit *)context)->daemon;

	daemon->mounts_changed = true;
	loop_ring(&daemon->loop);
}

static int claim(struct unit *unit, struct error *err)
{
	struct daemon *const daemon = unit->daemon;
	const char *const state_dir = daemon->config->state_dir;

	unit->state_path = state_path(state_dir, unit->settings, "state");
	unit->sim_path = state_path(state_dir, unit->settings, "sim");
	if (!unit->state_path || !unit->sim_path)
		return error_set(err, ENOMEM, "out of memory");
	unit->lock = lock_mount(state_dir, unit->settings, err);
	if (unit->lock < 0)
		return unit->lock;
	return unit->settings->bus == BUS_SIM
		       ? 0
		       : lock_ports(&daemon->port_lock, state_dir, unit->settings, err);
}

/* Everything that can fail without a pin having moved. */
static bool open_unit(struct unit *unit)
{
	struct daemon *const daemon = unit->daemon;
	struct error *const err = &unit->slot.board.error;
	int rc = claim(unit, err);

	if (!rc) {
		const struct slot_home home = { &daemon->loop,	     &daemon->logger.log,
						&daemon->irq_lines,  daemon->config->limits,
						unit->state_path,    unit->sim_path,
						daemon->options.cold };

		unit->opened = true;
		rc = slot_open(&unit->slot, unit->settings, &home);
	}
	if (!rc) {
		tree_apply_access(&unit->slot.tree, daemon->diag);
		rc = mountpoint_prepare(unit->settings->mount, err);
	}
	if (!rc)
		rc = fs_mount(&unit->fs, &unit->slot.tree, &daemon->loop,
			      (struct fs_hooks){ events_grew, mount_changed, unit }, err);
	if (rc)
		diag_error(daemon->diag, unit->settings->source_line, "[%s]: %s",
			   unit->settings->name, err->text);
	return !rc;
}

static void stop_unit(struct unit *unit)
{
	if (unit->fs)
		fs_stop(unit->fs);
	if (unit->started)
		board_stop(&unit->slot.board);
	unit->started = false;
}

static void close_unit(struct unit *unit)
{
	struct daemon *const daemon = unit->daemon;

	stop_unit(unit);
	if (unit->fs) {
		const bool still_mounted = !fs_has_ended(unit->fs);

		fs_unmount(unit->fs);
		if (daemon->dropped && still_mounted)
			helper_unmount(&daemon->helper, index_of(unit));
	}
	if (unit->opened)
		slot_close(&unit->slot);
	if (unit->opened && unit->settings->bus != BUS_SIM)
		unlock_ports(daemon->port_lock, unit->settings);
	if (unit->lock >= 0)
		close(unit->lock);
	free(unit->state_path);
	free(unit->sim_path);
	*unit = (struct unit){ .daemon = daemon, .settings = unit->settings, .lock = -1 };
}

static void signalled(void *context)
{
	struct daemon *const daemon = context;
	struct signalfd_siginfo info;

	if (read(daemon->signals.fd, &info, sizeof(info)) > 0 && info.ssi_signo == SIGTSTP)
		log_line(
			&daemon->logger.log, LOG_NOTICE,
			"not suspended, since pulses and the watchdog must run; Ctrl-C stops boardfs");
	else
		daemon->loop.stopped = true;
}

static int catch_signals(struct daemon *daemon, struct error *err)
{
	sigset_t set;

	process_hold_signals(&set);
	daemon->signals = (struct watch){ signalfd(-1, &set, SFD_CLOEXEC), signalled, daemon };
	return loop_add(&daemon->loop, &daemon->signals, err);
}

static bool start(struct daemon *daemon)
{
	const struct config *const config = daemon->config;
	struct unit *const end = daemon->units + config->count;
	struct error err;
	bool ok;

	if (config->user && geteuid() && config->identity.owner != geteuid()) {
		diag_error(daemon->diag, 0, "only root can become user %s", config->user);
		return false;
	}
	if (catch_signals(daemon, &err) || state_dir_prepare(config->state_dir, &err)) {
		diag_error(daemon->diag, 0, "%s", err.text);
		return false;
	}
	ok = true;
	for (struct unit *unit = daemon->units; unit < end && ok; unit++)
		ok = open_unit(unit);
	if (ok && config->user) {
		daemon->dropped = !geteuid();
		ok = !process_drop_privileges(config, &err);
		if (!ok)
			diag_error(daemon->diag, 0, "%s", err.text);
	}
	for (struct unit *unit = daemon->units; unit < end && ok; unit++) {
		ok = unit->started = tree_start(&unit->slot.tree, daemon->diag);
		if (!ok && unit->slot.board.adopted)
			diag_error(
				daemon->diag, unit->settings->source_line,
				"the running board does not allow this change; 'boardfs mount --cold' starts it afresh");
	}
	/* Only now: threads inherit the right to the ports, and the lack of any other. */
	if (!ok)
		return false;
	ok = !logger_start(&daemon->logger, daemon->options.starter, &err);
	for (struct unit *unit = daemon->units; unit < end && ok; unit++)
		ok = !fs_serve(unit->fs, &err);
	if (!ok)
		diag_error(daemon->diag, 0, "%s", err.text);
	return ok;
}

static void announce(struct daemon *daemon)
{
	daemon->ready = daemon->options.starter < 0 || logger_detach(&daemon->logger);
	daemon->loop.stopped |= !daemon->ready;
	process_notify("READY=1");
	for (const struct unit *unit = daemon->units; unit < daemon->units + daemon->config->count;
	     unit++)
		log_line(&daemon->logger.log, LOG_INFO, "%s: %s on %s, %s", unit->settings->name,
			 unit->settings->model.name, unit->settings->mount,
			 unit->slot.board.adopted ? "adopted as it was running" : "started cold");
}

/* Between turns of the loop, where nothing points into a unit. */
static void review_mounts(struct daemon *daemon)
{
	unsigned mounted = 0;
	unsigned ready = 0;

	daemon->mounts_changed = false;
	for (struct unit *unit = daemon->units; unit < daemon->units + daemon->config->count;
	     unit++) {
		if (unit->fs && fs_has_ended(unit->fs)) {
			log_line(&daemon->logger.log, LOG_NOTICE, "%s: %s was unmounted",
				 unit->settings->name, unit->settings->mount);
			close_unit(unit);
		}
		mounted += unit->fs != NULL;
		ready += unit->fs && fs_is_ready(unit->fs);
	}
	if (!daemon->ready && ready == daemon->config->count)
		announce(daemon);
	if (mounted < (daemon->ready ? 1 : daemon->config->count))
		daemon->loop.stopped = true;
}

static void serve(struct daemon *daemon)
{
	struct unit *const end = daemon->units + daemon->config->count;

	for (unsigned i = 0; i < daemon->config->count; i++)
		daemon->units[i] = (struct unit){ .daemon = daemon,
						  .settings = &daemon->config->boards[i],
						  .lock = -1 };
	daemon->loop.stopped = !start(daemon);
	while (!daemon->loop.stopped) {
		loop_turn(&daemon->loop, -1);
		while (daemon->mounts_changed)
			review_mounts(daemon);
	}
	process_notify("STOPPING=1");
	/* No board's safe values wait for another's unmount. */
	for (struct unit *unit = daemon->units; unit < end; unit++)
		stop_unit(unit);
	for (struct unit *unit = daemon->units; unit < end; unit++)
		close_unit(unit);
}

bool daemon_run(const struct config *config, struct daemon_options options, struct diag *diag)
{
	struct daemon daemon = { .config = config,
				 .options = options,
				 .diag = diag,
				 .logger.log.pipe = -1,
				 .signals.fd = -1,
				 .port_lock = -1 };
	struct error err = { "out of memory" };

	if (!helper_start(&daemon.helper, config, &err) && !logger_open(&daemon.logger, &err) &&
	    !loop_open(&daemon.loop, &err)) {
		daemon.units = calloc(config->count, sizeof(*daemon.units));
		if (daemon.units)
			serve(&daemon);
		loop_drop(&daemon.loop, &daemon.signals);
		loop_close(&daemon.loop);
	}
	if (!daemon.units)
		diag_error(diag, 0, "%s", err.text);
	helper_stop(&daemon.helper);
	if (daemon.port_lock >= 0)
		close(daemon.port_lock);
	logger_close(&daemon.logger);
	free(daemon.units);
	return daemon.ready;
}
