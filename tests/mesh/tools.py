"""Other people's programs, as the tests of capture and attach use them."""
import shutil
import signal
import socket
import struct
import subprocess

import pytest

from harness import ROOT

DISSECTOR = ROOT / "ctl/commands/watch/capture/routerd.lua"
TROUBLE = "_ws.malformed || _ws.lua.error || !routerd"


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"needs {program}")


def tshark(path, *fields, where=None, options=()):
    """For each frame, {field: [values]}, as read with our dissector."""
    need("tshark")
    command = ["tshark", "-n", "-r", path, "-X", f"lua_script:{DISSECTOR}", "-T", "fields",
               *options, *(["-Y", where] if where else []),
               *(word for field in fields for word in ("-e", field))]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=240)
    assert done.returncode == 0 and "Lua" not in done.stderr, done.stderr
    return [{field: cell.split(",") if cell else [] for field, cell in zip(fields, row.split("\t"))}
            for row in done.stdout.splitlines()]


def start_capture(lab, path, *words):
    """Returns once the routers are being listened to."""
    capture = lab.spawn(lab.ctl, "capture", "-w", path, *words,
                        stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert "capturing" in capture.stderr.readline()
    return capture


def end_capture(capture):
    capture.send_signal(signal.SIGINT)
    output, errors = capture.communicate(timeout=120)
    assert capture.returncode == 0, errors
    return output


def frames_in(pcap):
    """(time, source, destination, payload) of each whole IPv4 frame, read without tshark."""
    at, frames = 24, []
    while at + 16 <= len(pcap):
        seconds, microseconds, length, _ = struct.unpack_from("IIII", pcap, at)
        frame, at = pcap[at + 16:at + 16 + length], at + 16 + length
        if len(frame) == length:
            frames.append(((seconds, microseconds), socket.inet_ntoa(frame[12:16]),
                           socket.inet_ntoa(frame[16:20]), frame[28:]))
    return frames
