"""Faults of a GPIO chip and of its state file during a mount, a reload and a stop.

Usage: sweep.py SCENARIO FAULT. Each call to the chip of board b meets the fault in turn, once and
then lastingly. With the fault "files", b's state file is damaged in each way instead. Board a must
not notice, no pin may change unless that was asked for, and a status of 0 must be true.
"""

import mmap
import os
import shutil
import signal
import struct
import subprocess
import sys
from pathlib import Path

import shortage
from shortage import BOARDFS, INI, NEVER, histories, info, mounts, put, wait_for

FAULTS = {"files": 1, "fails": 1, "fails-but-acts": 2, "stalls": 3}
DAMAGES = ("missing", "truncated", "folder removed")

shortage.PINS["bell"] = "b/port0_bit6"
shortage.OLD = OLD = shortage.OLD.replace("use = 0-7", "use = 0-7\nsim_quirks = expander\non_exit = safe") + """
[b.lines.bell]
line = port0/bit6
initial = off
safe = off
[a.lines.oven]
line = port1/bit3
max_on = 9h
"""
# Both boards get a new initial value, and the heater moves to another pin.
NEW = OLD.replace("initial = off", "initial = on").replace("port0/bit0", "port0/bit5")


def log():
    return Path("log").read_text()


def command(*words):
    return subprocess.Popen([BOARDFS, *words, INI], stderr=subprocess.PIPE, text=True)


class Run(shortage.Run):
    def __init__(self, plan, first, lasting, fault, damage=None):
        super().__init__(plan, first, lasting)
        self.stalls = fault == "stalls"
        self.patient = self.stalls and lasting
        self.damage = damage

    def is_struck(self):
        return struct.unpack("i", self.plan[:4])[0] >= self.window[0]

    def begin_fault(self):
        self.state = next(f for f in Path("state").glob("*.state") if b"gpiochip" in f.read_bytes())
        self.good = self.state.read_bytes()
        if self.damage == "missing":
            self.state.unlink()
        elif self.damage == "truncated":
            # A shorter file would end a process that has it mapped, so the name gets a new one.
            self.state.unlink()
            self.state.write_bytes(self.good[:100])
        elif self.damage:
            shutil.rmtree("state")
        self.begin_shortage()

    def await_in_fault(self, ended, during_stall=lambda: None):
        wait_for(lambda: ended() or (self.stalls and self.is_struck()))
        if not ended():
            during_stall()
        self.end_shortage()
        wait_for(ended)

    def changes(self):
        wait_for(lambda: all(Path(m, "health").read_text() == "ok\n" for m in mounts()))
        return {name: levels[len(self.before[name]):] for name, levels in histories().items()
                if levels != self.before[name]}

    def expect_new_file(self):
        """A start-up write that fails is undone, so the bell may have been on once before."""
        found = self.changes()
        assert found.pop("bell") in ("1", "101") and found == {"lamp": "1", "heater": "0"}, self.changes()
        self.before = histories()
        self.expect_pulses_to_end()

    def expect_pulses_to_end(self):
        for board in "ab":
            put(board + "/sim/advance", "1h")
        self.expect(pump="0", valve="0")

    def start(self):
        worker = int(info("worker"))
        self.daemon.send_signal(signal.SIGSTOP)
        os.kill(worker, signal.SIGKILL)
        self.daemon.kill()
        self.daemon.wait()
        assert command("unmount").wait() == 0
        INI.write_text(NEW)
        self.begin_fault()
        self.launch()
        self.await_in_fault(self.has_settled)
        if self.damage == "truncated":
            assert self.daemon.wait(30) == 1 and "delete that file" in log() and not mounts()
            self.state.write_bytes(self.good)
            INI.write_text(OLD)
            self.mount()
            return self.expect_timers()
        if self.damage:
            # Without saved state the board starts cold, from the start-up writes alone.
            wait_for(lambda: "b: gpiochip on" in log())
            assert "/b, started cold" in log()
            assert Path("b/sim/port0/value").read_text() == "64\n"
            return
        if self.daemon.poll() is None:
            return self.expect_new_file()
        # The mount has failed, and has stopped the boards that it had started.
        assert self.daemon.returncode == 1 and "made to fail" in log() and not mounts()
        self.mount()
        found = self.changes()
        assert found.pop("lamp") == "1" and found.pop("heater") == "0", self.changes()
        assert found.pop("bell") in ("1", "101") and set(found.values()) <= {"0"}, self.changes()

    def reload(self):
        def other_board_runs():
            if self.patient:
                wait_for(lambda: reloading.poll() is not None)
            subprocess.run(["cat", "a/port1/value"], timeout=5, check=True, stdout=subprocess.DEVNULL)

        worker = info("worker")
        INI.write_text(NEW)
        self.begin_fault()
        reloading = command("reload")
        self.await_in_fault(lambda: reloading.poll() is not None, other_board_runs)
        said = reloading.stderr.read()
        self.log.write(said)
        assert not (self.damage and reloading.returncode)
        if not reloading.returncode:
            assert Path("b/sim/port0/value").read_text() == "66\n"
        elif "configuration is in use" not in said:
            assert said and info("worker") == worker
            return self.expect_timers()
        else:
            # The heater goes off by itself. The start-up writes have to be asked for again.
            wait_for(lambda: self.changes().get("heater") == "0")
            assert command("reload").wait() == 0
        self.expect_new_file()

    def expect_safe_without_help(self):
        """Without saved state and start-up writes, a mount shows the pins as they were left."""
        saved = self.state.read_bytes()
        self.state.unlink()
        INI.write_text("[boardfs]\nstate_dir = state\n[b]\nmount = b\nmodel = gpiochip\nbus = sim\nuse = 0-7\n")
        self.mount()
        assert Path("b/sim/port0/value").read_text() == "0\n"
        self.stop()
        self.state.write_bytes(saved)
        INI.write_text(OLD)

    def unmount(self):
        put("a/lines/oven", "on")
        put("b/lines/bell", "on")
        self.before = histories()
        self.begin_fault()
        stopping = command("unmount")
        self.await_in_fault(lambda: stopping.poll() is not None,
                            lambda: wait_for(lambda: "a: the lines with requires or max_on" in log()))
        said = stopping.stderr.read()
        assert self.daemon.wait(30) == 0 and not mounts()
        assert not stopping.returncode or "outputs of [b] are safe" in said, said
        if self.damage == "truncated":
            # The keeper had the whole file, and has put it back.
            assert self.state.stat().st_size == len(self.good)
        if not stopping.returncode and not self.damage:
            self.expect_safe_without_help()
        # The next mount sends whatever the stop could not confirm.
        self.mount()
        self.expect(pump="0", fan="0", valve="0", heater="0", bell="0")


def try_one(run, scenario, label):
    try:
        run.set_up()
        getattr(run, scenario)()
        run.stop()
    except BaseException:
        print(f"{scenario}: {label}", file=sys.stderr)
        run.end_shortage()
        run.log.flush()
        run.daemon.terminate()
        raise
    run.log.close()
    shutil.rmtree("state")


def main():
    scenario, fault = sys.argv[1:]
    Path("plan").write_bytes(struct.pack("iiii", 0, NEVER, NEVER, FAULTS[fault]))
    os.environ["SHORTAGE"] = os.path.abspath("plan")
    with open("plan", "r+b") as file:
        plan = mmap.mmap(file.fileno(), 0)
    if fault == "files":
        for damage in DAMAGES:
            try_one(Run(plan, NEVER, False, fault, damage), scenario, damage)
        return
    # Only a reload is made to wait until a stall has made the board missing.
    for lasting in (False, True) if fault != "stalls" or scenario == "reload" else (False,):
        for first in range(1, NEVER):
            run = Run(plan, first, lasting, fault)
            try_one(run, scenario, f"call {first} {fault}" + (", lastingly" if lasting else ""))
            if run.calls < first:
                assert run.calls, "no call was counted"
                print(f"{scenario}: {run.calls} calls")
                break


main()
