// SPDX-License-Identifier: MIT
/* Registers, interrupts and DMA, and the buses that carry them. */
#ifndef BOARDFS_TRANSPORT_BUS_H
#define BOARDFS_TRANSPORT_BUS_H

#include <stdio.h>

#include "boardfs/persist/persist.h"
#include "boardfs/util/os.h"

struct bus;
struct dma;

/* bus.c: checked 8-bit access to one board's registers, if it has any, and the trace. */

/* An access in a direction that has no name is refused. */
struct bus_register {
	const char *read_name;
	const char *write_name;
	bool read_acts; /* a read can change the board */
};

/* Each returns a negative errno on failure; read() otherwise returns the byte. */
struct bus_ops {
	int (*open)(struct bus *bus, struct error *err);
	int (*read)(const struct bus *bus, unsigned offset);
	int (*write)(const struct bus *bus, unsigned offset, uint8_t value);
	void (*close)(struct bus *bus);
	/*
	 * Optional: sets the entry's step, and then reads and stores its byte in one instruction.
	 */
	int (*read_into)(const struct bus *bus, volatile struct journal_entry *entry);
	/* With JOURNAL_SIMULATED: whether the read that left @mark was made. */
	bool (*was_read)(const struct bus *bus, uint8_t mark);
};

/*
 * These are called around each call that can sleep. In between, other threads may use the board's
 * state, and the caller may touch nothing but the bus.
 */
struct call_guard {
	void (*begin)(struct call_guard *guard);
	void (*end)(struct call_guard *guard);
};

static inline void call_begin(struct call_guard *guard)
{
	if (guard)
		guard->begin(guard);
}

static inline void call_end(struct call_guard *guard)
{
	if (guard)
		guard->end(guard);
}

struct bus_access {
	int64_t time;
	const char *name;
	uint8_t offset;
	uint8_t value;
	bool write;
	bool check;
};

/* How a request to a remote board can fail. */
enum bus_failure {
	FAILURE_TIMEOUT,
	FAILURE_CHECKSUM,
	FAILURE_EXCEPTION,
	FAILURE_REPLY,
	FAILURE_LINK,
	BUS_FAILURES
};

extern const char *const bus_failure_names[BUS_FAILURES];

#define BUS_TRACE_LENGTH 1024

struct bus {
	const struct bus_ops *ops;
	const struct bus_register *registers;
	unsigned size;
	unsigned base;
	struct clock *clock;
	void *context; /* for the ops */
	int fd;

	bool checking;	  /* accesses only test that the board is still there */
	int error;	  /* of the operation under way; see bus_result() */
	unsigned repeats; /* how often a failed transfer is made again at once */
	uint64_t accesses;
	uint64_t checks;
	uint64_t refusals;
	uint64_t requests; /* to a remote board, with their retries */
	uint64_t failures[BUS_FAILURES];
	bool urgent; /* the next request is sent even if the board is being backed off */
	/* A reading that was asked for after this time will do, by monotonic_now(). Else NEVER. */
	int64_t reuse_after;
	struct bus_access *trace; /* a ring of BUS_TRACE_LENGTH, or NULL */

	struct journal_cursor cursor;
	bool doubtful; /* see bus_take(); the caller clears this */
};

static inline void bus_refuse(struct bus *bus)
{
	bus->refusals++;
	bus->error = -EREMOTEIO;
}

/*
 * What a sequence of accesses returns: @value, or the error of the first that failed. The rest of
 * such a sequence is left out, since a write could reach the wrong register.
 */
static inline int bus_result(const struct bus *bus, int value)
{
	return bus->error ? bus->error : value;
}

/* A refused or failed read gives 0xff, as an empty address does. */
uint8_t bus_read(struct bus *bus, unsigned offset);
void bus_write(struct bus *bus, unsigned offset, uint8_t value);
/* Counts and traces an access, or a call to a device without registers. */
void bus_note(struct bus *bus, const char *name, unsigned offset, uint8_t value, bool write);
/* Whether every register that can be read harmlessly gives 0xff. */
bool bus_is_empty(struct bus *bus);
/* A copy of the bus for another thread. It has no trace. */
struct bus bus_for_thread(const struct bus *bus);
/* The access @age steps before the latest, or NULL if it is no longer kept. */
const struct bus_access *bus_traced(const struct bus *bus, unsigned age);

/* pci.c: PCI cards, as sysfs shows them. Only pci_claim() reaches the card. */

#define PCI_BARS	 6
#define PCI_ADDRESS_SIZE 20

enum pci_space {
	PCI_UNUSED,
	PCI_PORTS,
	PCI_MEMORY
};

struct pci_bar {
	enum pci_space space;
	uint64_t start; /* 0 if the card was given no address */
	uint64_t size;
	char path[64]; /* for memory, the device of bus = mmio */
};

/* How a model shows on PCI. */
struct pci_id {
	uint16_t vendor; /* 0: it is no PCI card */
	uint16_t device;
	uint8_t bar;
	uint8_t early_bar; /* if not 0, the BAR of a revision whose subsystem id is 0 */
};

struct pci_card {
	char address[PCI_ADDRESS_SIZE];
	uint16_t vendor;
	uint16_t device;
	uint16_t subsystem_vendor;
	uint16_t subsystem_device;
	char driver[64]; /* empty if none is bound */
	struct pci_bar bars[PCI_BARS];
};

static inline bool pci_is(const struct pci_card *card, struct pci_id id)
{
	return id.vendor && card->vendor == id.vendor && card->device == id.device;
}

static inline unsigned pci_bar_of(const struct pci_card *card, struct pci_id id)
{
	return id.early_bar && !card->subsystem_device ? id.early_bar : id.bar;
}

/* Writes 0000:03:00.0 or 03:00.0 as sysfs does. It needs no card. */
int pci_parse_address(const char *text, char address[static PCI_ADDRESS_SIZE], struct error *err);
int pci_read(const char *address, struct pci_card *card, struct error *err);
/* Calls @visit for each card, in the order of their addresses. */
void pci_each_card(void (*visit)(const struct pci_card *card, void *context), void *context);
/*
 * Refuses a card that a driver holds, or whose BAR lacks @size bytes, and enables the card if it
 * does not answer there. /proc/ioports lists a BAR under its card's address, which is no claim.
 */
int pci_claim(const struct pci_card *card, unsigned bar, uint64_t size, struct error *err);

/* mmio.c: registers in memory. Register N is the byte at base + N * stride. */

#define MMIO_MAX_STRIDE 4096
#define MMIO_MAX_MAP	4
/* Beyond any physical address, and far from overflowing an off_t. */
#define MMIO_MAX_BASE (BIT64(56) - 1)

struct mmio_window {
	char *device;  /* a UIO device, a PCI card's resourceN, or /dev/mem */
	uint64_t base; /* from the start of the map or BAR; physical for /dev/mem */
	unsigned map;  /* which map of a UIO device */
	unsigned stride;
};

/* Maps the pages that hold @bus->size registers, and gives @bus its ops. */
int mmio_open(struct bus *bus, const struct mmio_window *window, struct error *err);

/* Makes the prepared read, unless it is known to have been made. Returns its byte. */
uint8_t bus_read_into(struct bus *bus, volatile struct journal_entry *entry);
/*
 * In a new worker: works out whether an interrupted read was made. Call it before any other read.
 */
void bus_recover_entry(const struct bus *bus, volatile struct journal_entry *entry);
void bus_recover_journal(const struct bus *bus, volatile struct read_journal *journal);

/*
 * bus_read() for a byte that the operation destroys, such as a latch that it then clears. The read
 * is journaled, unless it is a check. It sets bus->doubtful if the journal may have lost the byte.
 */
uint8_t bus_take(struct bus *bus, unsigned offset, uint8_t blank);

/*
 * dma.c: an ISA DMA channel that fills a ring again and again. Byte N since the start is at ring[N
 * % size], from when the position passes N until it reaches N + size. The channel does not wait for
 * its reader: copy the bytes out, ask for the position again, and trust only those that are less
 * than a ring behind it. One thread at a time may call the operations.
 */

struct dma_ops {
	/*
	 * Takes the channel and begins at position 0; enable the device's requests afterwards.
	 * @rate is the most bytes a second that the device can send. -EBUSY: a driver has the
	 * channel. -ENODEV: the chipset has no 8237. Success does not promise that a byte arrives.
	 */
	int (*start)(struct dma *dma, uint32_t rate, struct error *err);
	/*
	 * The bytes that have arrived since the start, which may end in the middle of a sample.
	 * -EOVERFLOW: the count is lost until the channel is stopped and started again.
	 */
	int (*position)(struct dma *dma, uint64_t *bytes, struct error *err);
	/* Gives the channel back, if it is held. The ring and the position can still be read. */
	void (*stop)(struct dma *dma);
	/* Stops too. */
	void (*close)(struct dma *dma);
};

struct dma {
	const struct dma_ops *ops;
	const uint8_t *ring;
	size_t size; /* a power of two */
	unsigned channel;
	int fd;
	void *context;
};

/*
 * Opens a channel that the kernel module lends. Only this call needs root.
 * -ENODEV: the module does not lend it. -EBUSY: it is open already.
 * A child that is forked later does not get the ring.
 */
int dma_open(struct dma *dma, unsigned channel, struct error *err);

/* host.c */

/* Gives -EBUSY, naming the driver, if @ioports (as /proc/ioports) shows a claim on the range. */
int host_check_claims(FILE *ioports, unsigned base, unsigned size, struct error *err);

/* ioport.c: real ports through the processor's in and out instructions. */

extern const struct bus_ops ioport_bus;

/* Real ports through /dev/port: one system call for each access. */

extern const struct bus_ops devport_bus;

/* uio.c: the UIO devices that the kernel module makes, one for each interrupt line. */

/* Gives -EBUSY if another boardfs has the line, and 0 otherwise. */
int host_check_irq(int irq, struct error *err);

/* irq.c: the computer's end of one interrupt line. */

struct irq_input {
	int fd;		  /* readable after an edge */
	int64_t delivery; /* the longest that an edge takes to arrive */
	/* Brings @count up to date, which leaves the descriptor unreadable. */
	void (*take)(struct irq_input *input);
	/* Frees it, but leaves the descriptor. */
	void (*close)(struct irq_input *input);
	/* The number of edges. It wraps, and the next worker goes on from it. */
	uint32_t count;
};

/* Opens interrupt @irq of this computer. -EBUSY means that another process has the line. */
int irq_input_open(int irq, struct irq_input **input, struct error *err);

#endif
