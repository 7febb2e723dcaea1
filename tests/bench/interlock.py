"""The time from an input's edge to an output going off, as the simulator's pins have it."""
import contextlib
import statistics
import subprocess
import time

from rig import boardfs, read, running, wait_until, write

EDGES = 500
LINES = "[.lines.door]\nline = port0/bit0\n{}\n[.lines.up]\nline = port1/bit0\ninitial = off\n{}\n"
# Both hold the line's file open, and test nothing, so no script can do less.
LOOPS = ('exec 3>lines/up; while read -r event; do echo off >&3; done <irq/events',
         'exec 3>lines/up; while read -r event; do echo off >&3; done < <(exec cat irq/events)')


def delays(board):
    names, opened, found = {}, None, []
    for row in read(f"{board}/sim/pins.vcd").splitlines():
        if row.startswith("$var"):
            names[row.split()[3]] = row.split()[4]
        elif row[0] == "#":
            now = int(row[1:])
        elif row[0] == "0" and names[row[1:]].endswith("_door"):
            opened = now
        elif row[0] == "0" and names[row[1:]].endswith("_up") and opened:
            found.append(now - opened)
    assert len(found) == EDGES
    return found


def reaction(shell=None, loop=None):
    """The median in microseconds: of a rule, or of a loop in a shell."""
    keys = LINES.format("edge = falling", "") if shell else LINES.format("", "requires = door")
    with contextlib.ExitStack() as stack:
        board, _ = stack.enter_context(boardfs(keys))
        if shell:
            stack.enter_context(running([*shell, "-c", loop], cwd=board, stderr=subprocess.DEVNULL))
        for _ in range(EDGES):
            write(f"{board}/sim/port0/bit0", "1")
            write(f"{board}/lines/up", "on")
            time.sleep(0.001)
            write(f"{board}/sim/port0/bit0", "0")
            # Looking at once would take the processor from the shell.
            time.sleep(0.002)
            assert wait_until(lambda: read(f"{board}/lines/up") == "0")
        return statistics.median(delays(board))


def compare():
    """The rule's time, and that of the quickest loop in BusyBox's shell or in bash."""
    return reaction(), min(reaction(shell, loop) for shell in (["busybox", "sh"], ["bash"]) for loop in LOOPS)
