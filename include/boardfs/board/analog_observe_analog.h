/* SPDX-License-Identifier: MIT */
/* Conversions as events, and against thresholds. */
#ifndef BOARDFS_BOARD_ANALOG_OBSERVE_ANALOG_H
#define BOARDFS_BOARD_ANALOG_OBSERVE_ANALOG_H

#include "boardfs/board/board_board_board.h"

/* Compares a conversion with the channel's thresholds, and with those of its named line. */
void ain_observed(struct board *board, unsigned channel, unsigned code);
/* Reports a conversion as an event of the adc source. */
void adc_converted(struct board *board, unsigned channel, unsigned code, struct irq_cause cause);

#endif
