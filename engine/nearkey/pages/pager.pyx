"""One open file: snapshots for its readers, turns for its writers, and the commit.

Locks are taken and dropped in compiled code, where KeyboardInterrupt cannot fall between two lines.
"""

cimport cython
from nearkey_formats.header cimport HEADER_COMMIT_AT, HEADER_PAGES
from nearkey_formats.page cimport CHECKSUM_AT, TRAILER_SIZE

from nearkey.buffer cimport load_u32, load_u64

import atexit
import os
from _weakrefset import WeakSet

from nearkey.errors import CorruptionError, FormatError, RecoveryWarning, TransactionError
from nearkey.pages import headers, system
from nearkey.pages.checksum import header_page

cdef object open_pagers = WeakSet()


def leave_to_parent():
    """In a forked child: let go of every inherited file, leaving the parent's locks as they are."""
    for pager in list(open_pagers):
        if not (<Pager>pager).closed:
            (<Pager>pager).superseded = True
            (<Pager>pager).shut(True)


def sync_at_exit():
    """A handle that was never closed may be finalized too late to sync, or not at all."""
    failure = None
    for pager in list(open_pagers):
        try:
            if not (<Pager>pager).closed:
                catch_up(pager)
        except OSError as error:  # the other files still need theirs
            failure = error
    if failure is not None:
        raise failure


os.register_at_fork(after_in_child=leave_to_parent)
atexit.register(sync_at_exit)


@cython.final
cdef class Pager:
    def __init__(self, path, Meter meter not None, *, writable, durable, timeout, new_page_size=None):
        """Open a file. With `new_page_size`, create it if it is absent or unborn."""
        self.path = path
        self.meter = meter
        self.durable = durable
        open_pagers.add(self)
        try:
            attach(self, writable, new_page_size is not None, timeout)
            if headers.is_unborn(self.disk):
                bring_to_life(self, new_page_size)
            self.page_size = headers.find_page_size(self.disk)
            make_latest(self, self.adopt(read_header(self)[0]), Marks(0, 0), True)
        except BaseException:
            self.shut(False)
            raise

    def __del__(self):
        self.close()

    cdef View pin(self):
        """The latest commit, whose pages stay as they are until `unpin`; None if the pager has closed."""
        cdef Marks before, after
        cdef View view
        while not self.closed:
            before = self.read_marks()
            try:
                view = self.current(before)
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

    cdef PageWriter begin(self):
        """Wait for the turn to write, which lasts until `end`; None if closed or superseded."""
        if self.closed or not self.locks.begin_writing():
            return None
        try:
            if self.failure is not None:
                raise TransactionError(
                    f"an earlier commit to {self.path} failed while it was being made durable: "
                    "close the file, mend the cause, and open it again"
                ) from self.failure
            if not self.superseded:
                self.writer = PageWriter(self.disk, self.current(self.read_marks()))
            return self.writer
        except Exception:
            if self.closed:  # by another thread, while we read the headers
                return None
            raise
        finally:
            if self.writer is None:
                self.locks.end_writing()

    def horizon(self, PageWriter writer not None):
        """The last commit whose freed pages neither a reader nor the older header needs."""
        return self.locks.oldest_pin(max(writer.header.commit, 1) - 1)

    cdef int publish(self, PageWriter writer, header) except -1:
        """Commit. The new pages are on disk before the header that refers to them is written."""
        writer.require_open()
        page = header_page(header)
        if header.page_count > writer.page_count:
            self.disk.resize(header.page_count * self.page_size)
        writer.extend_view(header.page_count)
        self.sync()
        # From here on the header may be on disk, whatever fails, so the pages must stay.
        writer.size_before = None
        self.disk.write(header.page * self.page_size, page)
        try:
            self.sync()
        except OSError:
            # The kernel now counts the page as clean, and shows it to others. Dirty it again, so that
            # whoever builds on it takes it to the disk with their own pages.
            self.disk.write(header.page * self.page_size, page)
            raise
        writer.wrote = False
        replace_mapping(self, writer.mapping)
        self.warned_of = None
        cdef View view = self.adopt(header)
        return make_latest(self, view, self.read_marks(), False)

    cdef int end(self, PageWriter writer) except -1:
        """End the turn to write, undoing what was not published."""
        if writer is not self.writer:
            return 0
        self.writer = None
        writer.open = False
        writer.attachment = None
        writer.buffering.clear()
        try:
            if writer.wrote:
                writer.discard()
        except OSError:
            pass  # the file is longer than it need be, and the next writer uses the room
        finally:
            self.locks.end_writing()
        return 0

    cdef int sync(self) except -1:
        """A failed sync may have dropped what it was to write, so it is never tried again."""
        self.unsynced = not self.durable
        if self.durable:
            try:
                self.disk.sync()
                if not self.folder_synced:  # whoever created or renamed the file may have died first
                    self.disk.sync_folder()
                    self.folder_synced = True
            except OSError as error:
                self.failure = OSError(error.errno, error.strerror, self.path)
                raise
        return 0

    cdef Marks read_marks(self) noexcept:
        cdef const unsigned char* first = self.mapping.base
        return Marks(mark_of(first, self.page_size), mark_of(first + self.page_size, self.page_size))

    cdef View current(self, Marks marks):
        """The latest commit, given marks that were read just now."""
        if not self.unsettled and marks.even == self.marks.even and marks.odd == self.marks.odd:
            return self.latest
        header, broken = read_header(self)
        cdef View view = self.latest
        if header.commit != view.commit or header.encode() != view.header.encode():
            view = self.adopt(header)
        make_latest(self, view, marks, broken is not None)
        return view

    cdef View adopt(self, header):
        """A view of a commit, through a map that is long enough."""
        cdef size_t pages = header.page_count
        if self.writer is None or header.commit != self.writer.commit:
            require_length(self, pages)
        cdef Mapping mapping = self.mapping
        if mapping is None or pages > mapping.page_count:
            mapping = Mapping(self.disk, pages, self.page_size, mapping)
            replace_mapping(self, mapping)
        return View(self.path, header, mapping, self.meter)

    def forget(self, bint cold):
        """Drop what has been opened in the latest commit, and if `cold`, the file's pages from memory.

        Gives the bytes, other than the headers, that should have gone and have not.
        """
        self.latest.attachment = None
        self.mapping.forget()
        if not cold:
            return 0
        self.mapping.evict()
        self.disk.evict()
        return self.disk.cached(HEADER_PAGES * self.page_size)

    def damaged_header(self):
        """The header page that is not whole now, or None."""
        return None if read_header(self)[1] is None else self.warned_of

    def status(self):
        return self.disk.status()

    def require_own_path(self):
        if not self.disk.is_at_its_path():
            raise TransactionError(f"{self.path} has been renamed or removed since it was opened")

    def is_alone(self):
        """Whether no other handle has the file open."""
        if not self.locks.exclude_others():
            return False
        self.locks.announce()
        return True

    def replace_with(self, replacement):
        """Rename another file over this one, in our turn to write; false if others have it open."""
        if not self.locks.exclude_others():
            return False
        try:
            self.require_own_path()
            os.replace(replacement, self.path)
            self.superseded = True
            self.writer.size_before = None
        finally:
            self.locks.announce()
        return True

    def retire(self):
        """Close a superseded pager, now or when its last reader has gone. A compaction calls this last."""
        if not self.closed and not self.locks.pins and self.writer is None:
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
                catch_up(self)
            finally:
                self.shut(False)

    cdef int shut(self, bint inherited) except -1:
        self.closed = True
        if self.writer is not None:
            self.writer.open = False
            self.writer = None
        if self.latest is not None:
            self.latest.attachment = None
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


cdef int make_latest(Pager pager, View view, Marks marks, bint unsettled) except -1:
    """The view and its marks change in one step, before anything is freed, which may let other threads in.

    An old view under new marks would pass for the latest, and the next writer would undo a commit.
    """
    previous = pager.latest
    pager.latest, pager.marks, pager.unsettled = view, marks, unsettled
    if previous is not None and previous is not view:
        previous.attachment = None
    return 0


cdef int replace_mapping(Pager pager, Mapping mapping) except -1:
    cdef Mapping previous = pager.mapping
    pager.mapping = mapping
    if previous is not None and previous is not mapping:
        previous.forget()
    return 0


cdef int catch_up(Pager pager) except -1:
    """Sync what was committed without `durable`."""
    if pager.unsynced and not pager.superseded:
        pager.durable = True
        pager.sync()
    return 0


cdef inline uint64_t mark_of(const unsigned char* header, size_t page_size) noexcept:
    """The checksum counts too: after a fall back from a damaged header, a commit's number comes again."""
    cdef uint64_t checksum = load_u32(header + page_size - TRAILER_SIZE + CHECKSUM_AT)
    return load_u64(header + HEADER_COMMIT_AT) ^ checksum << 32


cdef int attach(Pager pager, bint writable, bint create, timeout) except -1:
    """Open the file that has the name once we are announced: a compaction may just have replaced it."""
    while True:
        pager.disk = system.Disk(pager.path, writable=writable, create=create)
        pager.locks = Locks(pager.path, writable=writable, timeout=timeout)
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
    pager.locks.begin_writing()
    try:
        if headers.is_unborn(pager.disk):
            headers.create(pager.disk, page_size, pager.durable)
    finally:
        pager.locks.end_writing()
    return 0


cdef tuple read_header(Pager pager):
    """The newest whole header, and the other's page if that is not whole.

    A header that is being written looks damaged, so we believe in damage only when two reads agree.
    """
    pages = headers.read_pages(pager.disk, pager.page_size)
    while True:
        failure = broken = None
        try:
            header, broken = headers.newest(pages, pager.path)
            if broken is None:
                pager.warned_of = None
                return header, None
        except CorruptionError as error:
            failure = error
        # One who has the turn to write and has not yet begun knows that nobody is writing a header.
        in_flux = pager.writer is not None if pager.locks.writing else pager.locks.anyone_writes()
        earlier, pages = pages, headers.read_pages(pager.disk, pager.page_size)
        if pages == earlier:
            break
    if failure is not None:
        raise failure
    if not in_flux and pager.warned_of is None:
        pager.warned_of = broken
        warn_of_recovery(pager.path, broken, header.commit)
    return header, broken


cdef int warn_of_recovery(path, page, commit) except -1:
    import warnings

    warnings.warn(
        f"{path}: the header on page {page} is damaged, so the file is read at commit {commit}; "
        "if a later commit was made, it is lost",
        RecoveryWarning,
        stacklevel=3,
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
