"""Every call that the engine makes to the operating system about its file."""

cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals, PyErr_SetFromErrnoWithFilenameObject
from libc.errno cimport EACCES, EAGAIN, EINTR, errno
from libc.stdint cimport uintptr_t
from libc.stdio cimport SEEK_SET
from libc.stdlib cimport calloc, free
from libc.string cimport memset
from posix.fcntl cimport (
    F_RDLCK,
    F_UNLCK,
    F_WRLCK,
    O_CLOEXEC,
    O_NONBLOCK,
    O_RDONLY,
    O_RDWR,
    fcntl,
    flock,
    open as open_descriptor,
)
from posix.mman cimport (
    MADV_DONTNEED,
    MADV_RANDOM,
    MADV_WILLNEED,
    MAP_ANONYMOUS,
    MAP_FAILED,
    MAP_FIXED,
    MAP_PRIVATE,
    MAP_SHARED,
    PROT_READ,
    madvise,
    mmap,
    munmap,
)
from posix.unistd cimport _SC_PAGESIZE, close as close_descriptor, fdatasync, pwrite, sysconf

import errno as codes
import os
import stat
from _weakrefset import WeakSet

from nearkey.errors import FormatError


cdef extern from "<fcntl.h>":
    enum:
        AT_EMPTY_PATH
        F_DUPFD_CLOEXEC
        F_OFD_GETLK
        F_OFD_SETLK
        SYNC_FILE_RANGE_WRITE

    int sync_file_range(int descriptor, int64_t offset, int64_t length, unsigned flags) nogil


cdef extern from "<unistd.h>":
    enum:
        STDERR_FILENO


cdef extern from "<sys/mman.h>":
    int mincore(void* start, size_t length, unsigned char* states)


cdef extern from "<sys/stat.h>":
    enum:
        STATX_NLINK

    cdef struct file_status "statx":
        uint32_t stx_nlink

    int statx(int folder, const char* path, int flags, unsigned wanted, file_status* found)


cdef extern from "<sys/vfs.h>":
    cdef struct file_system "statfs":
        long f_type

    int fstatfs(int descriptor, file_system* found)


cdef enum:
    OVERLAY_FILE_SYSTEM = 0x794C7630
    MIN_HEADROOM = 16 << 20
    READ_AHEAD_STEP = 128 << 10  # the kernel cuts a request down to the device's read-ahead, often this

cdef size_t MEMORY_PAGE = sysconf(_SC_PAGESIZE)

cdef str ACCESS_LIST = "system.posix_acl_access"
cdef object lock_holders = WeakSet()


def leave_locks_to_parent():
    """In a forked child. Those of a handle that another thread was still opening count too."""
    for holder in list(lock_holders):
        (<ByteLocks>holder).close(True)


os.register_at_fork(after_in_child=leave_locks_to_parent)


class Disk:
    """An open file. All that changes it goes through `write`, `resize`, `sync` and `sync_folder`."""

    descriptor = -1

    def __init__(self, path, *, writable, create):
        flags = (os.O_RDWR if writable else os.O_RDONLY) | (os.O_CREAT if create else 0)
        self.path = path
        self.descriptor = open_file(path, flags)
        status = os.fstat(self.descriptor)
        self.identity = identity_of(status)
        if not stat.S_ISREG(status.st_mode):
            self.close()
            raise FormatError(f"{path} is not a nearkey file: it is a folder, a pipe or a device")
        os.posix_fadvise(self.descriptor, 0, 0, os.POSIX_FADV_RANDOM)

    def size(self):
        return self.status().st_size

    def status(self):
        return os.fstat(self.descriptor)

    def has_name(self):
        """It asks for no time, since that would make Linux record the time of the next write exactly."""
        cdef file_status found
        if statx(self.descriptor, "", AT_EMPTY_PATH, STATX_NLINK, &found):
            return self.status().st_nlink > 0
        return found.stx_nlink > 0

    def read(self, offset, length):
        return os.pread(self.descriptor, length, offset)

    def write(self, offset, data):
        cdef Py_buffer view
        PyObject_GetBuffer(data, &view, PyBUF_SIMPLE)
        try:
            write_whole(self, offset, <const char*>view.buf, view.len)
        finally:
            PyBuffer_Release(&view)

    def resize(self, size):
        try:
            os.ftruncate(self.descriptor, size)
        except OSError as error:
            error.filename = self.path
            raise

    def start_writing_back(self, int64_t offset=0, int64_t length=0):
        """A hint that promises nothing. What fails here is reported by `sync`."""
        cdef int descriptor = self.descriptor
        with nogil:
            sync_file_range(descriptor, offset, length, SYNC_FILE_RANGE_WRITE)

    def sync(self):
        cdef int descriptor, failed
        while True:
            descriptor = self.descriptor
            with nogil:
                failed = fdatasync(descriptor)
            if not failed:
                return
            if errno != EINTR:
                PyErr_SetFromErrnoWithFilenameObject(OSError, self.path)
            PyErr_CheckSignals()

    def sync_folder(self):
        sync_folder_of(self.path)

    def evict(self):
        """Drop the file from the page cache, but for pages that somebody has mapped."""
        if self.is_at_its_path():
            # A description hears of a failed write just once, and ours must hear of it in a commit.
            with open(self.path, "rb", buffering=0) as other:
                os.fdatasync(other.fileno())
        os.posix_fadvise(self.descriptor, 0, 0, os.POSIX_FADV_DONTNEED)

    def cached(self, size_t start):
        """How many bytes from an offset on the page cache holds. To one who may not write, Linux says all."""
        cdef size_t index, pages = (self.size() + MEMORY_PAGE - 1) // MEMORY_PAGE, found = 0
        cdef bytearray states = bytearray(pages)
        cdef unsigned char* state = states
        cdef void* base = mmap(NULL, pages * MEMORY_PAGE, PROT_READ, MAP_SHARED, self.descriptor, 0)
        if base == MAP_FAILED:
            PyErr_SetFromErrnoWithFilenameObject(OSError, self.path)
        cdef bint unknown = mincore(base, pages * MEMORY_PAGE, state) != 0
        munmap(base, pages * MEMORY_PAGE)
        for index in range((start + MEMORY_PAGE - 1) // MEMORY_PAGE, pages):
            found += unknown or state[index] & 1
        return found * MEMORY_PAGE

    def create_alike(self, path):
        """Create an empty file that is no more open to others than this one."""
        mode = stat.S_IMODE(self.status().st_mode) & 0o666 | 0o600
        try:
            access_list = os.getxattr(self.descriptor, ACCESS_LIST)
        except OSError:
            access_list = None
        # With a list, the mode's bits for the group are only the most that the list grants to anybody.
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if access_list else mode)
        try:
            if access_list:
                os.setxattr(descriptor, ACCESS_LIST, access_list)
                os.fchmod(descriptor, mode)
        except OSError:
            pass  # this file system has no such lists, so the copy is its owner's alone
        finally:
            os.close(descriptor)

    def is_on_overlay(self):
        """There a write may move the file to an upper layer, which reads follow and a map does not."""
        cdef file_system found
        return fstatfs(self.descriptor, &found) == 0 and found.f_type == OVERLAY_FILE_SYSTEM

    def is_at_its_path(self):
        try:
            return identity_of(os.stat(self.path)) == self.identity
        except FileNotFoundError:
            return False

    def close(self):
        descriptor, self.descriptor = self.descriptor, -1
        if descriptor >= 0:
            close_descriptor(descriptor)

    __del__ = close


cdef int open_file(path, flags) except -1:
    try:
        descriptor = os.open(path, flags | os.O_NONBLOCK, 0o666)  # a named pipe must not block us
    except BlockingIOError:  # so it is no pipe, but a file on which another process has a lease
        descriptor = os.open(path, flags, 0o666)
    return clear_of_streams(descriptor, path)


cdef int clear_of_streams(int descriptor, path) except -1:
    """A descriptor that is not a standard stream's. Where one is closed, a print would overwrite the file."""
    if descriptor > STDERR_FILENO:
        return descriptor
    cdef int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
    try:
        if moved < 0:
            PyErr_SetFromErrnoWithFilenameObject(OSError, path)
        return moved
    finally:
        close_descriptor(descriptor)


cdef int write_whole(disk, int64_t offset, const char* data, size_t length) except -1:
    cdef int descriptor
    cdef ssize_t written
    while length:
        descriptor = disk.descriptor  # each time, as a signal handler may have closed it
        with nogil:
            written = pwrite(descriptor, data, length, offset)
        if written >= 0:
            data, offset, length = data + written, offset + written, length - written
        elif errno == EINTR:
            PyErr_CheckSignals()
        else:
            PyErr_SetFromErrnoWithFilenameObject(OSError, disk.path)
    return 0


def identity_of(status):
    return status.st_dev, status.st_ino


def sync_folder_of(path):
    """Make a file's name durable, where the folder can be read and its file system can do it."""
    try:
        descriptor = os.open(os.path.dirname(path), os.O_RDONLY | os.O_DIRECTORY)
    except (PermissionError, FileNotFoundError):
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != codes.EINVAL:
            raise
    finally:
        os.close(descriptor)


@cython.final
@cython.no_gc_clear
cdef class Mapping:
    """A read-only map of at least `pages` pages, with room to grow and the kernel's read-ahead off.

    Cursors point into a map, so it never moves. Where it can, a longer one continues a `shorter` in place,
    and so takes no address space for what that covers.
    """

    def __cinit__(self, disk, size_t pages, size_t page_size, Mapping shorter=None):
        self.cache = {}
        self.page_count = pages + max(pages // 8, MIN_HEADROOM // page_size)
        if shorter is None or not continue_in_place(self, shorter, disk.descriptor, page_size):
            self.page_count += pages // 4
            self.base = map_file(disk.descriptor, roomy_address(), 0, self.page_count * page_size)
            if self.base == NULL:
                PyErr_SetFromErrnoWithFilenameObject(OSError, disk.path)
        self.length = self.page_count * page_size
        self.states = <uint32_t*>calloc(self.page_count, sizeof(uint32_t))
        if self.states == NULL:
            raise MemoryError()

    def __dealloc__(self):
        if self.base:
            munmap(self.base + self.own_from, self.length - self.own_from)
        free(self.states)

    cdef void read_ahead(self, size_t offset, size_t length) noexcept nogil:
        cdef size_t end = offset + length
        offset -= offset % MEMORY_PAGE
        while offset < end:
            madvise(self.base + offset, min(end - offset, <size_t>READ_AHEAD_STEP), MADV_WILLNEED)
            offset += READ_AHEAD_STEP

    cdef void forget(self) noexcept:
        cache, self.cache = self.cache, {}
        cache.clear()

    cdef void evict(self) noexcept:
        madvise(self.base, self.length, MADV_DONTNEED)
        memset(self.states, 0, self.page_count * sizeof(uint32_t))

    cdef void close(self) noexcept:
        """Let go of the file. Zeros take its place, so a thread that is still reading cannot crash."""
        cdef int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED
        mmap(self.base + self.own_from, self.length - self.own_from, PROT_READ, flags, -1, 0)
        self.forget()


cdef uint8_t* map_file(int descriptor, uint8_t* wish, size_t offset, size_t length) noexcept:
    cdef void* base = mmap(wish, length, PROT_READ, MAP_SHARED, descriptor, offset)
    if base == MAP_FAILED:
        return NULL
    madvise(base, length, MADV_RANDOM)
    return <uint8_t*>base


cdef bint continue_in_place(Mapping longer, Mapping shorter, int descriptor, size_t page_size) noexcept:
    cdef size_t extra = longer.page_count * page_size - shorter.length
    cdef uint8_t* added = map_file(descriptor, shorter.base + shorter.length, shorter.length, extra)
    if added == shorter.base + shorter.length:
        longer.base, longer.start, longer.own_from = shorter.base, shorter, shorter.length
    elif added:
        munmap(added, extra)
    return longer.base != NULL


cdef uint8_t* roomy_address() except? NULL:
    """One of 2,048 places, 16 GiB apart, far from where the kernel packs other maps. It is only a wish."""
    cdef uintptr_t place = int.from_bytes(os.urandom(2), "little") % 2048
    return <uint8_t*>((2048 + place) << 34)


@cython.final
cdef class ByteLocks:
    """Open-file-description locks, which no other descriptor can drop and which die with the process.

    They have a descriptor of their own, since a map keeps its description alive, in a forked child too.
    No call waits.
    """

    def __cinit__(self):
        self.descriptor = -1

    def __init__(self, path, *, writable):
        self.path = path
        cdef bytes name = os.fsencode(path)
        cdef int flags = (O_RDWR if writable else O_RDONLY) | O_CLOEXEC | O_NONBLOCK
        lock_holders.add(self)
        # We keep the GIL, so that no fork falls between the opening and the record of it.
        cdef int descriptor = open_descriptor(name, flags)
        if descriptor < 0:
            PyErr_SetFromErrnoWithFilenameObject(OSError, path)
        self.descriptor = clear_of_streams(descriptor, path)

    def __dealloc__(self):
        if self.descriptor >= 0:
            close_descriptor(self.descriptor)

    @property
    def identity(self):
        return identity_of(os.fstat(self.descriptor))

    cdef bint request(self, short mode, int64_t start, int64_t length) except -1:
        cdef flock lock = span_of(mode, start, length)
        if fcntl(self.descriptor, F_OFD_SETLK, &lock) == 0:
            return True
        if errno != EAGAIN and errno != EACCES:
            PyErr_SetFromErrnoWithFilenameObject(OSError, self.path)
        return False

    cdef bint share(self, int64_t byte) except -1:
        return self.request(F_RDLCK, byte, 1)

    cdef bint claim(self, int64_t byte) except -1:
        return self.request(F_WRLCK, byte, 1)

    cdef int release(self, int64_t byte) except -1:
        return self.descriptor >= 0 and self.request(F_UNLCK, byte, 1)

    cdef int64_t held_by_others(self, int64_t start, int64_t length) except -2:
        """The first byte of some lock that another description has in the range, or -1."""
        cdef flock lock = span_of(F_WRLCK, start, length)
        if fcntl(self.descriptor, F_OFD_GETLK, &lock) != 0:
            PyErr_SetFromErrnoWithFilenameObject(OSError, self.path)
        return -1 if lock.l_type == F_UNLCK else max(<int64_t>lock.l_start, start)

    cdef int close(self, bint inherited) except -1:
        """Drop all locks, unless they came through a fork and so are the parent's."""
        if self.descriptor >= 0:
            try:
                if not inherited:
                    self.request(F_UNLCK, 0, 0)
            finally:
                close_descriptor(self.descriptor)
                self.descriptor = -1
        return 0


def is_locked(path):
    """Whether anyone has a lock on a file's first byte."""
    cdef ByteLocks locks = ByteLocks(path, writable=False)
    return locks.held_by_others(0, 1) >= 0


cdef flock span_of(short mode, int64_t start, int64_t length) noexcept:
    cdef flock lock
    memset(&lock, 0, sizeof(lock))
    lock.l_type = mode
    lock.l_whence = SEEK_SET
    lock.l_start = start
    lock.l_len = length
    return lock
