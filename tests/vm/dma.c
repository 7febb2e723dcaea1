// SPDX-License-Identifier: MIT
/*
 * Runs src/transport/dma.c against the module, with QEMU's floppy controller as the device. Only
 * for the guest. Ends with status 1 at the first step that fails. Usage: dma CHANNEL STEP...
 *   start=RATE, stop, position  the operations
 *   read=KIB   has the controller send the disk's first 18 to 63 KiB
 *   ring       writes the whole ring to standard output
 *   disk       writes the whole disk there, with a start and a stop for each cylinder
 *   drop       gives up root
 *   share      forks a child that holds the descriptor, and prints its process ID
 *   fork       the same, but the child closes the descriptor
 *   pause      stops this process until SIGCONT
 */
#include <err.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/io.h>
#include <unistd.h>

#include "boardfs/transport/bus.h"

#define FDC	   0x370
#define FDC_OUTPUT (FDC + 2)
#define FDC_STATUS (FDC + 4)
#define FDC_DATA   (FDC + 5)
#define FDC_RATE   (FDC + 7)

#define OUTPUT_RUN_DRIVE_A 0x1c
#define STATUS_READY	   0x80
#define READ_BOTH_SIDES	   0xe6
#define SENSE_INTERRUPT	   0x08
#define RESULT_FAILED	   0xc0

#define DRIVES	     4
#define CYLINDERS    80
#define CYLINDER_KIB 18
#define NOBODY	     65534

static struct dma dma;
static struct error error;

static void check(int rc)
{
	if (rc)
		errx(EXIT_FAILURE, "%s", error.text);
}

static void await_controller(void)
{
	while (!(inb(FDC_STATUS) & STATUS_READY))
		usleep(1000);
}

static void command(const uint8_t *bytes, size_t length, uint8_t *result, size_t result_length)
{
	while (length--) {
		await_controller();
		outb(*bytes++, FDC_DATA);
	}
	while (result_length--) {
		await_controller();
		*result++ = inb(FDC_DATA);
	}
}

/* A reset leaves a status for each drive, which would pass for that of the next command. */
static void reset_controller(void)
{
	uint8_t result[2];

	outb(0, FDC_OUTPUT);
	outb(OUTPUT_RUN_DRIVE_A, FDC_OUTPUT);
	outb(0, FDC_RATE);
	for (unsigned drive = 0; drive < DRIVES; drive++)
		command(&(uint8_t){ SENSE_INTERRUPT }, 1, result, sizeof(result));
}

/* QEMU seeks by itself, and reads twice the "last sector" of 512 bytes, across cylinders. */
static void read_disk(uint8_t cylinder, uint8_t kib)
{
	const uint8_t bytes[] = { READ_BOTH_SIDES, 0, cylinder, 0, 1, 2, kib, 0x1b, 0xff };
	uint8_t result[7];

	reset_controller();
	command(bytes, sizeof(bytes), result, sizeof(result));
	if (result[0] & RESULT_FAILED)
		errx(EXIT_FAILURE, "the controller cannot read cylinder %u: status %02x %02x %02x",
		     cylinder, result[0], result[1], result[2]);
}

static uint64_t position(void)
{
	uint64_t bytes;

	check(dma.ops->position(&dma, &bytes, &error));
	return bytes;
}

static void copy_disk(void)
{
	for (uint8_t cylinder = 0; cylinder < CYLINDERS; cylinder++) {
		check(dma.ops->start(&dma, 1, &error));
		read_disk(cylinder, CYLINDER_KIB);
		fwrite(dma.ring, 1, (size_t)MIN(position(), dma.size), stdout);
		dma.ops->stop(&dma);
	}
}

static void leave_child(bool with_descriptor)
{
	const pid_t child = fork();

	if (child < 0)
		err(EXIT_FAILURE, "fork");
	if (child) {
		printf("%d\n", child);
		return;
	}
	if (!with_descriptor)
		close(dma.fd);
	close(STDOUT_FILENO);
	pause();
	_exit(EXIT_SUCCESS);
}

static void run(const char *step)
{
	if (!strncmp(step, "start=", 6))
		check(dma.ops->start(&dma, (uint32_t)strtoul(step + 6, NULL, 10), &error));
	else if (!strcmp(step, "stop"))
		dma.ops->stop(&dma);
	else if (!strcmp(step, "position"))
		printf("%" PRIu64 "\n", position());
	else if (!strncmp(step, "read=", 5))
		read_disk(0, (uint8_t)strtoul(step + 5, NULL, 10));
	else if (!strcmp(step, "ring"))
		fwrite(dma.ring, 1, dma.size, stdout);
	else if (!strcmp(step, "disk"))
		copy_disk();
	else if (!strcmp(step, "share") || !strcmp(step, "fork"))
		leave_child(!strcmp(step, "share"));
	else if (!strcmp(step, "pause"))
		raise(SIGSTOP);
	else if (strcmp(step, "drop") != 0 || setuid(NOBODY))
		errx(2, "cannot %s", step);
	fflush(stdout);
}

/* Ends without a stop or a close, so that the module has to clean up. */
int main(int argc, char **argv)
{
	if (argc < 2)
		errx(2, "usage: dma CHANNEL STEP...");
	if (ioperm(FDC, 8, 1))
		err(EXIT_FAILURE, "ioperm");
	check(dma_open(&dma, (unsigned)strtoul(argv[1], NULL, 10), &error));
	for (int i = 2; i < argc; i++)
		run(argv[i]);
	return EXIT_SUCCESS;
}
