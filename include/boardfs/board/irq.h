/* SPDX-License-Identifier: MIT */
/* Interrupt lines, and the boards that are on each. */
#ifndef BOARDFS_BOARD_IRQ_H
#define BOARDFS_BOARD_IRQ_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/transport/irq.h"

/* Lines that boards may share. */
struct irq_lines {
	struct irq_line *first;
};

/* NULL if @lines has none of that number. */
struct irq_line *irq_line_find(const struct irq_lines *lines, int number);
/* Takes over @input, also on failure. The line lasts until its last board is disconnected. */
int irq_line_add(struct irq_lines *lines, int number, struct irq_input *input, struct loop *loop,
		 struct irq_line **line, struct error *err);
/* Without a @line, the interrupt is polled. */
void irq_connect(struct board *board, unsigned index, struct irq_line *line);
void irq_disconnect(struct board *board);
/* Forgets an interrupt that enabling @index has just raised, unless the line is shared. */
void irq_discard(struct board *board, unsigned index);
/* Services pending interrupts now, between two values of one write. */
void irq_settle(struct board *board);

/* For a line that is still busy when its turn is over. */
void irq_poll_soon(struct board *board);

#endif
