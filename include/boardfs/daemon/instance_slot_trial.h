/* SPDX-License-Identifier: MIT */
/* Start-up writes are validated by making them, on a simulator that is then thrown away. */
#ifndef BOARDFS_DAEMON_INSTANCE_SLOT_TRIAL_H
#define BOARDFS_DAEMON_INSTANCE_SLOT_TRIAL_H

#include "boardfs/config/config.h"

/* Starts each valid board on a simulator of its own, to find the faults in its start-up writes. */
void config_try(const struct config *config, struct diag *diag);
/* Tries the start-up writes that have changed on a copy of a running board's saved state. */
void board_try_running(const struct config *config, const struct board_settings *board,
		       const char *state_path, struct diag *diag);

#endif
