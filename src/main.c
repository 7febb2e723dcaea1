// SPDX-License-Identifier: MIT
/* The command line. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/cli/commands.h"
#include "boardfs/daemon/daemon.h"
#include "boardfs/util/version.h"

static const char usage[] =
	"Usage: boardfs COMMAND [ARGUMENT...]\n"
	"Turns I/O boards and GPIO chips into files.\n"
	"\n"
	"  mount [-f] [--cold] [--protect] [FILE]\n"
	"                              mount every board in FILE\n"
	"      -f, --foreground        stay in the foreground and log to standard error\n"
	"      --cold                  ignore the saved state; this can switch outputs\n"
	"      --protect               make writes fail while boardfs is stopped\n"
	"  unmount [FILE|MOUNT]        stop the daemon, and unmount all of its boards\n"
	"  reload [FILE|MOUNT]         apply the edited FILE while files stay open\n"
	"  check [-q] [FILE]           check FILE, and print its settings and jumpers\n"
	"      -q, --quiet             print only warnings and errors\n"
	"  list                        list the mounted boards and their health\n"
	"  models                      list the models and their keys\n"
	"  chips                       list this machine's GPIO chips and known PCI cards\n"
	"  wait [-t TIME] LINE [VALUE] wait until a line changes, or is on, off or idle\n"
	"  wait [-t TIME] CONDITION... wait for the first of several, such as LINE=on\n"
	"                              or 'MOUNT/lines/temp>60', and print it\n"
	"  watch MOUNT                 show a live picture of one board; q quits\n"
	"  exec MOUNT COMMAND...       run COMMAND with the board at /sys/class/gpio\n"
	"  --help, --version\n"
	"\n"
	"FILE is the configuration, by default " DEFAULT_CONFIG ".\n"
	"MOUNT is a board's mount point, and LINE is a file such as MOUNT/lines/door.\n"
	"Exit status: 0 success, 1 failure, 2 wrong usage, 124 when wait times out.\n"
	"\n"
	"This example switches an output of a simulated board:\n"
	"    printf '[b]\\nmount=board\\nmodel=dio4806\\nbus=sim\\n' > try.ini\n"
	"    boardfs mount try.ini\n"
	"    echo out > board/port0/direction\n"
	"    echo 1 > board/port0/bit3\n"
	"    boardfs unmount try.ini\n"
	"\n"
	"See 'man boardfs', 'man mountpoints.ini' and 'man boardfs-tree'.\n";

struct arguments {
	const char *command;
	const char *operand;
	const char *awaited[MAX_CONDITIONS]; /* the operands of wait */
	unsigned awaited_count;
	const char *timeout;
	char **program; /* of exec */
	struct mount_options mount;
	bool quiet;
};

static bool is(const char *argument, const char *name)
{
	return argument && !strcmp(argument, name);
}

static int misuse(const char *what, const char *argument)
{
	struct diag diag = { .file = "boardfs" };

	diag_error(&diag, 0, "%s '%.80s'; see 'boardfs --help'", what, argument);
	return EXIT_USAGE;
}

static int print(const char *text)
{
	return fputs(text, stdout) < 0 || fflush(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* Returns an exit status, or -1 if there is a command to run. */
static int read_arguments(char **argv, struct arguments *args)
{
	bool options = true;

	for (; *argv; argv++) {
		const bool mounting = is(args->command, "mount");
		const bool waiting = is(args->command, "wait");
		const char *const option = options && (*argv)[0] == '-' ? *argv : NULL;

		if (is(args->command, "exec") && args->operand) {
			args->program = argv + is(option, "--");
			break;
		}
		if (is(option, "--help") || is(option, "-h") ||
		    (!args->command && is(*argv, "help")))
			return print(usage);
		if (is(option, "--version") || is(option, "-V"))
			return print("boardfs " BOARDFS_VERSION "\n");
		if (is(option, "--handover-format"))
			return printf("%d\n", HANDOVER_FORMAT) < 0;
		if (is(option, "--"))
			options = false;
		else if (mounting && (is(option, "-f") || is(option, "--foreground")))
			args->mount.foreground = true;
		else if (mounting && is(option, "--cold"))
			args->mount.cold = true;
		else if (mounting && is(option, "--protect"))
			args->mount.protect = true;
		else if (is(args->command, "check") && (is(option, "-q") || is(option, "--quiet")))
			args->quiet = true;
		else if (waiting && is(option, "-t") && !argv[1])
			return misuse("a time must follow", option);
		else if (waiting && is(option, "-t"))
			args->timeout = *++argv;
		else if (option)
			return misuse("unknown option", option);
		else if (waiting && args->awaited_count == MAX_CONDITIONS)
			return misuse("wait takes up to 32 conditions, so there is no room for",
				      *argv);
		else if (waiting)
			args->awaited[args->awaited_count++] = *argv;
		else if (args->operand || is(args->command, "models") ||
			 is(args->command, "chips") || is(args->command, "list"))
			return misuse("unexpected argument", *argv);
		else
			*(args->command ? &args->operand : &args->command) = *argv;
	}
	return -1;
}

static int run_wait(const struct arguments *args)
{
	if (!args->awaited_count)
		return misuse("a line's file or a condition must follow", "wait");
	if (args->awaited_count > 2 && wait_is_for_line(args->awaited[0]))
		return misuse("unexpected argument", args->awaited[2]);
	return command_wait(args->awaited, args->awaited_count, args->timeout);
}

int main(int argc, char **argv)
{
	struct arguments args = { 0 };
	const int status = argc > 1 ? read_arguments(argv + 1, &args) : -1;
	const char *const file = args.operand ? args.operand : DEFAULT_CONFIG;

	if (status >= 0)
		return status;
	if (!args.command) {
		fputs(usage, stderr);
		return EXIT_USAGE;
	}
	if (is(args.command, "mount"))
		return command_mount(file, args.mount, argv);
	if (is(args.command, "reload"))
		return command_reload(file);
	if (is(args.command, "unmount") || is(args.command, "umount"))
		return command_unmount(file);
	if (is(args.command, "list"))
		return command_list();
	if (is(args.command, "check"))
		return command_check(file, args.quiet);
	if (is(args.command, "models"))
		return command_models();
	if (is(args.command, "chips"))
		return command_chips();
	if (is(args.command, "watch"))
		return args.operand && *args.operand
			       ? command_watch(args.operand)
			       : misuse("a board's mount point must follow", "watch");
	if (is(args.command, "wait"))
		return run_wait(&args);
	if (is(args.command, "exec"))
		return args.program && *args.program
			       ? command_exec(args.operand, args.program)
			       : misuse("a mount point and a command must follow", "exec");
	return misuse("unknown command", args.command);
}
