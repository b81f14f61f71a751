"""One open file: snapshots for its readers, turns for its writers, and when a commit is synced.

Locks are taken and dropped in compiled code, where KeyboardInterrupt cannot fall between two lines.
"""

cimport cython
from libc.string cimport memcmp
from nearkey_formats.header cimport (
    HEADER_CHECKSUM_AT,
    HEADER_COMMIT_AT,
    HEADER_LISTS_AT,
    HEADER_PAGES,
    PAGES_SYNCED,
    UNSYNCED,
    VERSION,
)
from nearkey_formats.page cimport CHECKSUM_AT, TRAILER_SIZE

from nearkey.buffer cimport load_u32, load_u64
from nearkey.pages.commits cimport anchor_of, is_synced
from nearkey.pages.header cimport header_of, show
from nearkey.pages.writer cimport writer_after

import os

from nearkey.errors import CorruptionError, FormatError, ReadOnlyError, TransactionError
from nearkey.pages import headers, process, system

# Without `durable`, a commit is synced once one of these is passed since the last sync.
UNSYNCED_COMMITS = 4096
YOUNG_BYTES = 4 << 20  # written and still in use, which the next open may have to verify
HELD_BYTES = 2 << 20  # freed and not yet reusable; in a small file, a sixteenth of it
# A commit with so much to verify is synced before its header is written, too.
LARGE_BYTES = 16 << 20


cdef enum:
    LEAST_HELD_PAGES = 32
    END_SLACK_BYTES = 1 << 20  # a file is not cut for less, or for under a sixteenth: growing again is dear


@cython.final
cdef class State:
    """It changes as a whole. An old view under new marks would pass for the latest, and undo a commit."""


@cython.final
cdef class Pager:
    def __init__(self, path, Meter meter not None, *, writable, durable, timeout, new_page_size=None):
        """Open a file. With `new_page_size`, create it if it is absent or unborn."""
        self.path = path
        self.meter = meter
        self.writable, self.durable = writable, durable
        self.salt = int.from_bytes(os.urandom(3), "little")
        process.open_pagers.add(self)
        try:
            attach(self, new_page_size is not None, timeout)
            if headers.is_unborn(self.disk):
                bring_to_life(self, new_page_size)
            self.page_size = headers.find_page_size(self.disk)
            self.layered = not writable and self.disk.is_on_overlay()
            self.committer = Committer(self.disk, self.locks, self.page_size)
            read_state(self, Marks(0, 0), True)
            if not durable:
                process.sync_at_exit_of_worker()
        except BaseException:
            self.shut(False)
            raise

    def __del__(self):
        self.close()

    cdef View pin(self):
        """The latest commit, whose pages stay as they are until `unpin`; None if a new pager is needed."""
        cdef Marks before, after
        cdef View view
        while not self.closed:
            before = self.read_marks()
            try:
                view = self.current(before).view
                if self.layered and is_left_below(self):
                    self.superseded = True
                    return None
                self.locks.pin(view.commit)
            except Exception:
                if self.closed:  # by another thread, while we read the headers
                    return None
                raise
            # If no commit came meanwhile, every writer that could reuse these pages will see the pin.
            after = self.read_marks()
            if before.even == after.even and before.odd == after.odd:
                return view
            self.locks.unpin(view.commit)
        return None

    cdef int unpin(self, View view) except -1:
        if not self.closed:
            self.locks.unpin(view.commit)
            if self.superseded:
                self.retire()
        return 0

    cdef PageWriter begin(self, bint waiting):
        """Take the turn to write, which lasts until `end`; None if the pager has closed."""
        cdef State state
        cdef PageWriter writer
        if not self.writable:
            raise read_only(self)
        if self.closed or not self.locks.begin_writing(waiting):
            return None
        try:
            require_no_failure(self)
            state = self.current(self.read_marks())
            if self.closed:
                return None
            writer = writer_after(state.view, self.disk, self.salt + 1, anchor_of(state.heads))
            if writer.anchor != self.epoch:
                self.epoch, self.epoch_stamp = writer.anchor, writer.stamp
            writer.epoch_stamp = self.epoch_stamp
            if state.heads.doubtful:
                writer.before_writing = self.settle
            self.writer = writer
            return writer
        except Exception:
            if self.closed:  # by another thread, while we read the headers
                return None
            raise
        finally:
            if self.writer is None:
                self.locks.end_writing()

    cdef int publish(self, PageWriter writer, Header header, bint durable) except -1:
        """Commit, with a checkpoint if it is to be `durable` or one is due."""
        writer.require_open()
        require_name(self)
        cdef size_t end = <size_t>header.fields.page_count * self.page_size
        if header.fields.page_count > writer.page_count:
            self.disk.resize(end)
        writer.extend_view(header.fields.page_count)
        self.locks.lock_headers()
        try:
            commit(self, writer, header, durable)
        finally:
            self.locks.unlock_headers()
        # A commit that is only a header frees nothing, but it may be the checkpoint that others waited for.
        if writer.opened_space is not None or not durable:
            self.shorten(max(end // 16, <size_t>END_SLACK_BYTES))
        return 0

    cdef int shorten(self, size_t slack) except -1:
        """In our turn to write, give back what lies past the pages of both headers, if it is over `slack`."""
        cdef Heads heads = self.current(self.read_marks()).heads
        cdef size_t size = heads.latest.fields.page_count * self.page_size
        try:
            if is_synced(heads) and self.disk.size() > size + slack:
                self.disk.resize(size)
        except OSError:
            pass  # the room stays the file's, and a later writer uses it
        return 0

    cdef int end(self, PageWriter writer) except -1:
        """End the turn to write, undoing what was not published."""
        if writer is not self.writer:
            return 0
        self.writer, self.salt = None, writer.salt
        writer.open = False
        writer.attachment = writer.before_writing = writer.make_space = None
        writer.buffering.clear()
        try:
            if writer.wrote:
                writer.discard()
        except OSError:
            pass  # the file is longer than it need be, and the next writer uses the room
        finally:
            self.locks.end_writing()
        return 0

    def settle(self):
        """Make the latest commit the anchor, whoever made it. No writer need end its transaction for that."""
        self.locks.lock_headers()
        try:
            require_no_failure(self)
            checkpoint(self)
        finally:
            self.locks.unlock_headers()

    def sync(self):
        if not self.writable:
            raise read_only(self)
        require_no_failure(self)
        require_name(self)
        cdef Heads heads = self.current(self.read_marks()).heads
        if heads.latest.fields.version < VERSION:  # it has no anchor, and only a write moves it on
            self.committer.sync(heads)
        else:
            self.settle()

    cpdef int catch_up(self) except -1:
        """Without `durable`, sync all commits so far: a forked child may have left its own to us."""
        cdef Heads heads
        if self.durable or not self.writable or self.state is None or self.locks.has_headers():
            return 0
        if self.committer.failure is not None:  # which has been reported
            return 0
        try:
            heads = self.current(self.read_marks()).heads
        except (CorruptionError, FormatError):
            return 0
        if not is_synced(heads) and (self.committed or not heads.doubtful):
            self.settle()
        return 0

    cdef Marks read_marks(self) noexcept:
        cdef const unsigned char* first = self.mapping.base
        return Marks(mark_of(first, self.page_size), mark_of(first + self.page_size, self.page_size))

    cdef State current(self, Marks marks):
        """The latest commit, given marks that were read just now."""
        cdef State state = self.state
        if state.marked and marks.even == state.marks.even and marks.odd == state.marks.odd:
            return state
        return read_state(self, marks, False)

    cdef State adopt(self, Heads heads, Marks marks, bint ours):
        """Make these headers the pager's state, with a view through a map that is long enough."""
        cdef State state = State.__new__(State)
        state.heads, state.marks, state.marked = heads, marks, self.state is not None and heads.broken is None
        cdef Header header = heads.latest
        cdef View view = None if self.state is None else self.state.view
        cdef Mapping mapping = self.mapping
        if view is None or not header.is_same_commit(header_of(view)):
            if not ours:
                require_length(self, header.fields.page_count)
            if mapping is None or header.fields.page_count > mapping.page_count:
                mapping = Mapping(self.disk, header.fields.page_count, self.page_size, mapping)
                replace_mapping(self, mapping)
            view = show(View.__new__(View), self.path, header, mapping, self.meter)
        state.view = view
        cdef State previous = self.state
        self.state = state
        if previous is not None and previous.view is not view:
            previous.view.attachment = None  # last, since freeing that may let other threads in
        return state

    def forget(self, bint cold):
        """Drop what has been opened in the latest commit, and if `cold`, the file's pages from memory.

        Gives the bytes, other than the headers, that should have gone and have not.
        """
        self.state.view.attachment = None
        self.mapping.forget()
        if not cold:
            return 0
        self.mapping.evict()
        self.disk.evict()
        return self.disk.cached(HEADER_PAGES * self.page_size)

    def damaged_header(self):
        """The header page that is not whole now, or None."""
        cdef Heads heads = self.committer.read(False)
        return heads.broken if self.committer.warned else None

    def oldest_reader(self, uint64_t limit):
        """The oldest commit that anyone is reading, or `limit` if that is older."""
        return self.locks.oldest_pin(limit)

    @property
    def file(self):
        return self.disk

    def leave_to_parent(self):
        """In a forked child: let go of the file, leaving the parent's locks as they are."""
        self.superseded = True
        self.shut(True)

    def retire(self):
        """Close a superseded pager, now or when its last reader has gone."""
        if not self.closed and not self.locks.pins:
            self.shut(False)

    def close(self):
        """Roll back a write in progress, once any call on it has returned, and let go of the file."""
        cdef PageWriter writer
        while self.writer is not None:
            writer = self.writer
            writer.enter()
            try:
                self.end(writer)
            finally:
                writer.leave()
        if not self.closed:
            self.closed = True
            try:
                self.catch_up()
            finally:
                self.shut(False)

    cdef int shut(self, bint inherited) except -1:
        self.closed = True
        if self.writer is not None:
            self.writer.open = False
            self.writer = None
        if self.state is not None:
            self.state.view.attachment = None
        cdef Mapping mapping = self.mapping
        while mapping is not None:
            mapping.close()
            mapping = mapping.start
        try:
            if self.locks is not None:
                self.locks.close(inherited)
        finally:
            if self.disk is not None:
                self.disk.close()
        return 0


cdef int commit(Pager pager, PageWriter writer, Header header, bint durable) except -1:
    require_no_failure(pager)
    cdef Heads heads = pager.current(pager.read_marks()).heads
    if heads.doubtful:
        heads = checkpoint(pager)
    header.fields.stage = UNSYNCED
    cdef uint64_t anchor = heads.anchor.fields.commit
    if header.fields.base == anchor and header.fields.young * pager.page_size > <size_t>LARGE_BYTES:
        pager.committer.sync(heads)
        header.fields.stage = PAGES_SYNCED
    pager.locks.witness()
    # From here on the header may be on the disk, whatever fails, so the pages must stay.
    writer.size_before = None
    heads = pager.committer.write(heads, header)
    writer.wrote, pager.committed = False, True
    if writer.mapping.page_count > pager.mapping.page_count:
        replace_mapping(pager, writer.mapping)
    if durable or is_sync_due(header, anchor):
        heads = pager.committer.checkpoint(heads)
    pager.adopt(heads, pager.read_marks(), True)
    return 0


cdef bint is_sync_due(Header header, uint64_t anchor) except -1:
    cdef size_t page_size = header.fields.page_size
    if header.fields.commit - anchor >= <uint64_t>UNSYNCED_COMMITS:
        return True
    cdef size_t most_held = max(header.fields.page_count // 16, <size_t>LEAST_HELD_PAGES)
    return header.fields.base == anchor and (
        header.fields.held > min(most_held, <size_t>HELD_BYTES // page_size)
        or header.fields.young * page_size > <size_t>YOUNG_BYTES
    )


cdef Heads checkpoint(Pager pager):
    cdef Heads heads = pager.current(pager.read_marks()).heads
    if not is_synced(heads):
        heads = pager.committer.checkpoint(heads)
        pager.adopt(heads, pager.read_marks(), True)
    return heads


cdef State read_state(Pager pager, Marks marks, bint opening):
    cdef Heads heads = pager.committer.read(opening)
    while True:
        try:
            return pager.adopt(heads, marks, False)
        except CorruptionError:  # a later commit may have shortened the file since we read the headers
            commit, heads = heads.latest.fields.commit, pager.committer.read(False)
            if heads.latest.fields.commit == commit:
                raise


cdef int replace_mapping(Pager pager, Mapping mapping) except -1:
    cdef Mapping previous = pager.mapping
    pager.mapping = mapping
    if previous is not None and previous is not mapping:
        previous.forget()
    return 0


cdef inline uint64_t mark_of(const unsigned char* header, size_t page_size) noexcept:
    """The checksums count too: a copy has its original's commit, and a lost commit's number comes again."""
    cdef uint64_t checksums = load_u32(header + page_size - TRAILER_SIZE + CHECKSUM_AT)
    checksums ^= load_u32(header + HEADER_CHECKSUM_AT)
    return load_u64(header + HEADER_COMMIT_AT) ^ checksums << 32


cdef bint is_left_below(Pager pager) except -1:
    """Whether reads find other headers than the map shows. A map that has shown a change is of the top."""
    cdef Marks after, before = pager.read_marks()
    cdef bytes read = pager.disk.read(0, pager.page_size + HEADER_LISTS_AT)
    cdef const char* found = read
    cdef size_t at
    for at in range(0, len(read) - HEADER_LISTS_AT + 1, pager.page_size):
        if memcmp(found + at, pager.mapping.base + at, HEADER_LISTS_AT):
            after = pager.read_marks()
            pager.layered = before.even == after.even and before.odd == after.odd
            return pager.layered
    return False


cdef int attach(Pager pager, bint create, timeout) except -1:
    """Open the file that has the name once we are announced: it may just have been replaced."""
    while True:
        pager.disk = system.Disk(pager.path, writable=pager.writable, create=create)
        pager.locks = Locks(pager.path, writable=pager.writable, timeout=timeout)
        pager.locks.announce()
        if pager.locks.identity == pager.disk.identity and pager.disk.is_at_its_path():
            return 0
        pager.locks.close(False)
        pager.disk.close()


cdef int bring_to_life(Pager pager, page_size) except -1:
    if page_size is None:
        pager.locks.await_writer()
        if headers.is_unborn(pager.disk):
            raise FormatError(f"{pager.path} is empty: open it for writing to make it a nearkey file")
        return 0
    pager.locks.begin_writing(True)
    try:
        if headers.is_unborn(pager.disk):
            headers.create(pager.disk, page_size)
    finally:
        pager.locks.end_writing()
    return 0


cdef object read_only(Pager pager):
    return ReadOnlyError(f"{pager.path} is open read-only, by request or for want of permission")


cdef int require_no_failure(Pager pager) except -1:
    if pager.committer.failure is not None:
        raise TransactionError(
            f"an earlier commit to {pager.path} failed while it was being made durable: "
            "close the file, mend the cause, and open it again"
        ) from pager.committer.failure
    return 0


cdef int require_name(Pager pager) except -1:
    if not pager.disk.has_name():
        raise TransactionError(
            f"{pager.path} has been removed or replaced since it was opened, so a write to it would be lost: "
            "open it again, or keep what it held with backup()"
        )
    return 0


cdef int require_length(Pager pager, size_t pages) except -1:
    """Touching a mapped page that the file lacks would kill the process."""
    present = pager.disk.size() // pager.page_size
    if present < pages:
        raise CorruptionError(
            f"{pager.path} is damaged: it is cut short at page {present} of {pages}; use a backup", present
        )
    return 0
