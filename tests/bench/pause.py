"""How long a script waits while its worker is replaced."""
import os
import signal
import statistics
import subprocess
import time

from rig import BUILD, boardfs, key

ROUNDS = 50


def longest_write(fd, going_on):
    """In ms, of the writes that follow each other for as long as going_on()."""
    longest, last = 0, time.monotonic()
    while True:
        more = going_on()
        os.write(fd, b"1\n")
        now = time.monotonic()
        longest, last = max(longest, now - last), now
        if not more:
            return 1000 * longest


def kill(board, fd):
    worker = int(key(f"{board}/info", "worker"))
    start = time.monotonic()
    os.kill(worker, signal.SIGKILL)
    os.write(fd, b"1\n")
    pause = 1000 * (time.monotonic() - start)
    assert int(key(f"{board}/info", "worker")) != worker
    return pause


def reload(board, fd):
    command = subprocess.Popen([f"{BUILD}/boardfs", "reload", f"{os.path.dirname(board)}/ini"])
    pause = longest_write(fd, lambda: command.poll() is None)
    assert command.returncode == 0
    return pause


def measure():
    """The median and the longest pause of each kind, in ms."""
    results = {}
    with boardfs("port1/direction = out\nirq/enable = port0\n") as (board, _):
        fd = os.open(f"{board}/port1/toggle", os.O_WRONLY)
        for replace in kill, reload:
            pauses = []
            for _ in range(ROUNDS):
                time.sleep(0.02)
                pauses.append(replace(board, fd))
            results[f"a {replace.__name__}"] = statistics.median(pauses), max(pauses)
        os.close(fd)
    return results
