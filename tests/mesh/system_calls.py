"""Making system calls fail, and finding the processes that a lab left."""
import ctypes
import struct
from pathlib import Path


def refusing(cause, *calls):
    """For `preexec_fn`: the program and its descendants get this error from these system calls."""
    load_number, jump_if_equal, give = 0x20, 0x15, 0x06
    error, allow = 0x50000 | cause, 0x7fff0000
    steps = [(load_number, 0, 0, 0),
             *(step for call in calls
               for step in [(jump_if_equal, 0, 1, call), (give, 0, 0, error)]),
             (give, 0, 0, allow)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    prctl = ctypes.CDLL(None).prctl

    def install():
        no_new_privileges, set_seccomp, by_filter = 38, 22, 2
        assert prctl(no_new_privileges, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0
        assert prctl(set_seccomp, ctypes.c_ulong(by_filter),
                     struct.pack("HP", len(steps), ctypes.addressof(code))) == 0
    return {"preexec_fn": install}


def processes_of(lab):
    """All live processes that have inherited the lab's environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            if f"={lab.folder}/".encode() in path.read_bytes():
                found.append(int(path.parent.name))
        except OSError:
            pass
    return found
