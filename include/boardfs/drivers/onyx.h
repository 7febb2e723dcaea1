/* SPDX-License-Identifier: MIT */
/* Diamond ONYX-MM: two bare 8255s, an 8254, and three interrupts with no status register. */
#ifndef BOARDFS_DRIVERS_ONYX_H
#define BOARDFS_DRIVERS_ONYX_H

#include "boardfs/state/model.h"

extern const struct model onyx_model;

#endif
