/* SPDX-License-Identifier: MIT */
/* What a state says about event sources. */
#ifndef BOARDFS_STATE_STATE_MODEL_SOURCE_H
#define BOARDFS_STATE_STATE_MODEL_SOURCE_H

#include <stdbool.h>

#include "boardfs/state/state.h"

static inline bool sources_have(const struct source_set *set, unsigned source)
{
	return (source < SOURCE_COUNTER ? set->ports : set->others) & BIT64(source % MAX_PORTS);
}

void sources_put(struct source_set *set, unsigned source, bool member);
bool source_exists(const struct board_state *state, unsigned source);
void source_name(const struct model *model, unsigned source, char name[static 16]);
/* DETECT_* flags. */
unsigned source_detection(const struct board_state *state, unsigned source);
bool irq_enabled(const struct board_state *state, unsigned source);
/* Enabled, or a port on which a named line needs watching. */
bool irq_wanted(const struct board_state *state, unsigned source);
/* DETECT_LINE if interrupt @index is attached, else 0. */
unsigned irq_wired(const struct board_state *state, unsigned index);
bool ain_has_thresholds(const struct board_state *state, unsigned channel);
/* The same, or its named line has. */
bool ain_is_watched(const struct board_state *state, unsigned channel);

#endif
