"""Who has the file open, who is reading which commit, and whose turn it is to write.

All of it is kept in the kernel, as locks on bytes of the file, so a process that dies leaves nothing behind.
"""

cimport cython
from nearkey_formats.header cimport GATE_BYTE, PRESENCE_BYTE, READER_BYTES, WRITER_BYTE

from _thread import TIMEOUT_MAX, allocate_lock
from time import monotonic, sleep

from nearkey.errors import LockTimeout, TransactionError


cdef extern from *:
    # Unlike `get_ident`, it never gives a new thread the number of one that has ended.
    uint64_t thread_number "PyThreadState_GetID" (void* state)
    void* thread_state "PyThreadState_Get" ()


# For each file that this process is writing, the thread that began the transaction.
cdef dict writing_threads = {}


@cython.final
cdef class Locks:
    """One handle's locks. The GIL orders its threads, since no call to ByteLocks releases it."""

    def __init__(self, path, *, writable, timeout):
        self.bytes = ByteLocks(path, writable=writable)
        self.path = path
        self.identity = self.bytes.identity
        self.timeout = timeout
        self.gate = allocate_lock()
        self.pins = {}

    cdef int announce(self) except -1:
        """Show that the file is open. Only a compaction's rename makes this wait."""
        started = monotonic()
        while not self.bytes.share(PRESENCE_BYTE):
            pause(started, started + max(self.timeout, 1), self)
        return 0

    cdef bint exclude_others(self) except -1:
        """Keep others from opening the file until `announce`; false if one has it open."""
        return self.bytes.claim(PRESENCE_BYTE)

    cdef int pin(self, object commit) except -1:
        """Keep the pages of a commit from being reused."""
        readers = self.pins.get(commit, 0)
        if not readers and not self.bytes.share(READER_BYTES + <int64_t>commit):
            raise LockTimeout(f"another program has locked all of {self.path}")
        self.pins[commit] = readers + 1
        return 0

    cdef int unpin(self, object commit) except -1:
        readers = self.pins.pop(commit) - 1
        if readers:
            self.pins[commit] = readers
        else:
            self.bytes.release(READER_BYTES + <int64_t>commit)
        return 0

    cdef uint64_t oldest_pin(self, uint64_t limit) except? 0:
        """The oldest commit that anyone has pinned, or `limit` if that is older."""
        cdef int64_t byte
        if self.pins:
            limit = min(limit, <uint64_t>min(self.pins))
        while limit:
            byte = self.bytes.held_by_others(READER_BYTES, limit)
            if byte < 0:
                break
            limit = byte - READER_BYTES
        return limit

    cdef bint begin_writing(self) except -1:
        """Wait for the turn to write; false if the locks were closed meanwhile."""
        thread = thread_number(thread_state())
        if writing_threads.get(self.identity) == thread:
            raise TransactionError(
                f"this thread already has a write transaction on {self.path}: "
                "make the change through that transaction, or end it first"
            )
        deadline = monotonic() + self.timeout
        if not self.gate.acquire(True, min(self.timeout, TIMEOUT_MAX)):
            raise timed_out(self)
        try:
            self.writing = self.queue(deadline) or self.writing
            if not self.closed:
                writing_threads[self.identity] = thread
            return not self.closed
        finally:
            self.gate.release()

    cdef bint queue(self, deadline) except -1:
        """Whoever waits holds the gate, so a writer that comes straight back goes behind."""
        if not self.closed and not self.writing and self.bytes.held_by_others(GATE_BYTE, 1) < 0:
            if self.bytes.claim(WRITER_BYTE):
                return True
        if not self.await_claim(GATE_BYTE, deadline):
            return False
        try:
            return self.await_claim(WRITER_BYTE, deadline)
        finally:
            self.bytes.release(GATE_BYTE)

    cdef bint await_claim(self, int64_t byte, deadline) except -1:
        started = monotonic()
        while not self.closed:
            if not (byte == WRITER_BYTE and self.writing) and self.bytes.claim(byte):
                return True
            pause(started, deadline, self)
        return False

    cdef int end_writing(self) except -1:
        if self.writing:
            self.writing = False
            writing_threads.pop(self.identity, None)
            self.bytes.release(WRITER_BYTE)
        return 0

    cdef bint anyone_writes(self) except -1:
        return self.writing or self.bytes.held_by_others(WRITER_BYTE, 1) >= 0

    cdef int await_writer(self) except -1:
        started = monotonic()
        while self.anyone_writes():
            pause(started, started + self.timeout, self)
        return 0

    cdef int close(self, bint inherited) except -1:
        self.closed = True
        try:
            self.bytes.close(inherited)
        finally:
            self.end_writing()
        return 0


cdef int pause(started, deadline, Locks locks) except -1:
    """The kernel has no lock with a time limit, so we poll, less often the longer we have waited."""
    now = monotonic()
    if now >= deadline:
        raise timed_out(locks)
    sleep(min(max((now - started) / 8, 0.00005), 0.005))
    return 0


cdef object timed_out(Locks locks):
    return LockTimeout(
        f"another writer has held {locks.path} for over {locks.timeout:g} s: "
        "end its transaction, or open the file with a longer timeout"
    )
