"""How late a pulse and the watchdog end on a busy machine, beside a bare real-time timer."""
import contextlib
import subprocess
import time

from rig import BUILD, boardfs, key, read, running, wait_until, write

ROUNDS = 400
SPAN_US = 5000
BUSY = 16


def pulse(board):
    write(f"{board}/port1/pulse", f"bit0 {SPAN_US}us")


def watchdog(board):
    """The clock stands while the pin rises and the watchdog is fed, so both have one time."""
    write(f"{board}/sim/clock", "manual")
    write(f"{board}/port1/bit1", "1")
    write(f"{board}/watchdog", f"{SPAN_US}us")
    write(f"{board}/sim/clock", "real")


def lateness(board, pin):
    """The 99th percentile in microseconds, from the simulator's pin history."""
    names, rose, late = {}, None, []
    for row in read(f"{board}/sim/pins.vcd").splitlines():
        if row.startswith("$var"):
            names[row.split()[3]] = row.split()[4]
        elif row[0] == "#":
            now = int(row[1:])
        elif row[0] == "1" and names[row[1:]] == pin:
            rose = now
        elif row[0] == "0" and names[row[1:]] == pin and rose is not None:
            late.append(now - rose - SPAN_US)
    assert len(late) == ROUNDS
    return sorted(late)[ROUNDS * 99 // 100]


def measure():
    """The priority that was got, and the lateness of a pulse, the watchdog and the timer."""
    with contextlib.ExitStack() as stack:
        board, _ = stack.enter_context(boardfs("port1/pull = down\nport1/direction = out 0\nport1/safe = 0\n"))
        for _ in range(BUSY):
            stack.enter_context(running(["sh", "-c", "while :; do :; done"]))
        timer = subprocess.Popen([f"{BUILD}/tests/bench/metronome", str(SPAN_US)], stdin=subprocess.PIPE,
                                 stdout=subprocess.PIPE, text=True)
        for _ in range(ROUNDS):
            for start in pulse, watchdog:
                start(board)
                # A request would do what is overdue, in place of the timer.
                time.sleep(2 * SPAN_US / 1e6)
                assert wait_until(lambda: read(f"{board}/sim/port1/value") == "0")
        return (key(f"{board}/info", "priority"), lateness(board, "port1_bit0"), lateness(board, "port1_bit1"),
                float(timer.communicate()[0]))
