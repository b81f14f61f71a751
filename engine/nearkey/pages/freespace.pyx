"""Where a write transaction's pages go.

A few free runs are listed in the header, which is all that most commits touch. The rest are keys of a
B+-tree, which is searched and changed only where needed, so no commit reads or writes the whole list.
"""

cimport cython
from libc.stdint cimport UINT32_MAX
from nearkey_formats.freespace cimport YOUNG
from nearkey_formats.header cimport HEADER_PAGES

from nearkey.buffer cimport append, append_u64
from nearkey.pages.free_keys cimport place_key, run_in, size_key, waiting_key
from nearkey.pages.header cimport Header
from nearkey.pages.pairs cimport count_of, major_at, minor_at, pair
from nearkey.pages.runs cimport Listed, decode_listed, encode_listed, end_of, list_joined

from nearkey.errors import LimitError
from nearkey_formats.fields import DecodeError
from nearkey_formats.freespace import BY_PLACE, BY_SIZE, WAITING
from nearkey_formats.page import MAX_PAGES


cdef enum:
    READY_RUNS = 160  # in the header, before they move to the tree
    WAITING_RUNS = 64
    LEEWAY = 32  # more of either, once the tree is being changed; so many always fit the header
    TOLERATED_EXCESS = 16  # pages by which a run at hand may be too long before the tree is asked
    RIPENING_STEP = 16
    ROUNDS_THAT_TAKE = 3
    WORTHY_RUN = 4  # pages that make a place worth writing to
    TOLERATED_HOLES = 128
    GATHERED_KEYS = 16384


@cython.final
cdef class FreeSpace:
    """One transaction's allocator. It reuses runs that neither a reader nor the anchor needs.

    `stored` is the tree as the last commit left it. It stays as it is, and what we take is noted beside it.
    """

    def __init__(self, Header header not None, uint64_t anchor, uint64_t oldest_reader, stored):
        self.page_count = self.old_page_count = header.fields.page_count
        self.commit, self.horizon = header.fields.commit + 1, min(anchor, oldest_reader)
        self.ready, self.waiting = Runs.__new__(Runs), Buffer.__new__(Buffer)
        self.retired_old, self.retired_young = Buffer.__new__(Buffer), Buffer.__new__(Buffer)
        self.stored, self.stored_keys = stored, len(stored)
        self.may_take = self.stored_keys > 0
        self.taken, self.to_delete, self.searched = set(), [], {}
        self.ripened = WAITING
        cdef bint same_base = header.fields.base == anchor  # or else what was young may be the anchor's now
        if same_base:
            self.young, self.held = header.fields.young, header.fields.held
        cdef Buffer listed = Buffer.__new__(Buffer)
        cdef Listed each
        cdef size_t index
        decode_listed(header.runs, listed)
        for index in range(listed.size // sizeof(Listed)):
            each = (<Listed*>listed.data)[index]
            if not same_base:
                each.tag &= ~(<uint64_t>YOUNG)
            if each.tag >> 1 <= (oldest_reader if each.tag & YOUNG else self.horizon):
                adopt(self, each.run)
            else:
                append(self.waiting, &each, sizeof(Listed))

    cdef uint32_t allocate(self, uint32_t length) except 0:
        """The first of `length` adjacent pages."""
        cdef Run run = find(self, length)
        return cut(self, run, length).start if run.length else grow(self, length)

    cdef Run allocate_up_to(self, uint32_t length) except *:
        """Some pages for nodes: the smallest hole, or while holes are few, a short run that has them all."""
        cdef Run run = self.ready.best_fit(length)
        if self.floor or not run.length or run.length - length > TOLERATED_EXCESS or has_many_holes(self):
            return self.allocate_hole(length)
        return cut(self, run, length)

    cdef Run allocate_hole(self, uint32_t length) except *:
        cdef Run run = find(self, 1)
        return cut(self, run, length) if run.length else Run(grow(self, length), length)

    cdef Run allocate_together(self, uint32_t length) except *:
        """Some pages in few places, since a sync pays for each. A file with few holes grows for that."""
        if self.floor:
            return self.allocate_hole(length)
        cdef Run run = self.ready.best_fit(length)
        if not run.length:
            run = self.ready.by_length(self.ready.count() - 1)
        if run.length >= min(length, <uint32_t>WORTHY_RUN):
            return cut(self, run, length)
        if has_many_holes(self):
            return cut(self, run, length) if run.length > 1 else self.allocate_hole(length)
        return Run(grow(self, length), length)

    cdef uint32_t lowest_place(self, uint32_t length) except 0:
        """With a floor, where `allocate` would go."""
        cdef Run run = find(self, length)
        return max(run.start if run.length else self.ready.ending_at(self.page_count).start, self.floor)

    cdef int retire(self, Run run, bint young) except -1:
        """Free pages of an earlier commit, which readers may still need, and unless `young`, the anchor."""
        if young:
            self.young -= run.length
        else:
            self.held += run.length
        return append_u64(self.retired_young if young else self.retired_old, pair(run.start, run.length))

    cdef int restore(self, Run run) except -1:
        """Take back pages that this transaction was given."""
        self.young -= run.length
        return self.ready.add(run)

    def gather(self):
        """Join waiting runs that are ripe with their neighbours, and say whether more are left.

        A tree that is small is taken whole, so that its own pages are freed or move.
        """
        while self.may_take and self.ripened is not None and len(self.taken) < GATHERED_KEYS:
            ripen(self)
        if self.stored_keys <= GATHERED_KEYS:
            for key in self.stored.keys(prefix=BY_PLACE):
                take_ready(self, key)
        join_stored(self)
        return self.may_take and self.ripened is not None

    def fill_from(self, uint32_t floor):
        """From now on, put pages at the lowest place that is at or above a page."""
        self.floor = max(<uint32_t>HEADER_PAGES, min(floor, self.page_count))
        self.searched.clear()
        if self.floor < floor:
            self.ready.add(Run(self.page_count, floor - self.page_count))
            self.floor = self.page_count = floor

    def trim(self):
        """Leave out the free pages at the end of the file. Each call looks at a few more that wait."""
        if self.may_take:
            if self.ripened is not None:
                ripen(self)
            take_neighbours(self, self.ready.ending_at(self.page_count))
        trim_end(self)

    def settle(self, tree, return_spares):
        """Bring the tree up to date, and give the runs for the header.

        Changing the tree takes and frees pages in turn. The header absorbs those, so this soon ends.
        """
        cdef size_t index, rounds = 0, leeway = 0
        return_spares()
        self.trim()
        while True:
            list_joined(self.retired_old, self.commit << 1, self.waiting)
            list_joined(self.retired_young, self.commit << 1 | YOUNG, self.waiting)
            additions = waiting_overflow(self, WAITING_RUNS + leeway)
            additions += ready_overflow(self, READY_RUNS + leeway)
            if not additions and not self.to_delete:
                break
            while self.to_delete:
                tree.delete(self.to_delete.pop())
            for key in additions:
                tree.put(key, b"")
            rounds += 1
            leeway = LEEWAY
            self.may_take &= rounds <= ROUNDS_THAT_TAKE
            tree.flush()
            return_spares()
            trim_end(self)
        cdef Listed each
        for index in range(self.ready.count()):
            each.tag, each.run = 0, self.ready.at(index)
            append(self.waiting, &each, sizeof(Listed))
        return encode_listed(self.waiting)


cdef inline bint has_many_holes(FreeSpace space) noexcept:
    cdef size_t holes = space.stored_keys // 2 + space.ready.count()
    return holes > min(<uint32_t>TOLERATED_HOLES, 8 + space.page_count // 128)


cdef Run find(FreeSpace space, uint32_t length) except *:
    """A run at hand that is long enough, fetched from the tree at a cost in proportion to the length."""
    if space.floor:
        return find_lowest(space, length)
    cdef Run run = space.ready.best_fit(length)
    cdef size_t steps = 1 + length // 2
    if space.may_take and (not run.length or run.length - length > TOLERATED_EXCESS):
        take_fitting(space, length, run.length or UINT32_MAX)
        while steps and not space.ready.best_fit(length).length and space.ripened is not None:
            ripen(space)
            steps -= 1
        run = space.ready.best_fit(length)
    return run


cdef Run find_lowest(FreeSpace space, uint32_t length) except *:
    cdef Run run = space.ready.first_fit(length, space.floor)
    if not space.may_take:
        return run
    position, stop = space.searched.get(length), place_key(run.start, 0) if run.length else BY_SIZE
    if position is None:  # the last run that starts below the floor may reach above it
        position = place_key(space.floor, 0)
        position = next(space.stored.keys(BY_PLACE, position, reverse=True), position)
    for key in space.stored.keys(position, stop):
        position = key
        run = run_in(key)
        if <uint64_t>max(run.start, space.floor) + length <= end_of(run) and take_ready(space, key):
            break
    space.searched[length] = position
    return space.ready.first_fit(length, space.floor)


cdef Run cut(FreeSpace space, Run run, uint32_t length) except *:
    space.ready.remove(run)
    if run.start < space.floor < end_of(run):
        space.ready.add(Run(run.start, space.floor - run.start))
        run = Run(space.floor, end_of(run) - space.floor)
    if run.length > length:
        space.ready.add(Run(run.start + length, run.length - length))
    space.young += min(run.length, length)
    return Run(run.start, min(run.length, length))


cdef uint32_t grow(FreeSpace space, uint32_t length) except 0:
    cdef uint64_t end = <uint64_t>max(space.ready.ending_at(space.page_count).start, space.floor) + length
    if end > <uint64_t>MAX_PAGES:
        raise LimitError(f"a file holds at most {MAX_PAGES:,} pages: use a larger page_size")
    if end > space.page_count:
        space.ready.add(Run(space.page_count, end - space.page_count))
        space.page_count = end
    return cut(space, space.ready.ending_at(space.page_count), length).start


cdef int trim_end(FreeSpace space) except -1:
    cdef Run last = space.ready.ending_at(space.page_count)
    if last.length:
        space.ready.remove(last)
        space.page_count = last.start
        space.floor = min(space.floor, space.page_count)
    return 0


cdef int adopt(FreeSpace space, Run run) except -1:
    if run.start < HEADER_PAGES or not run.length or end_of(run) > space.old_page_count:
        raise DecodeError(f"the free run at page {run.start} lies outside the file")
    return space.ready.add(run)


cdef int take(FreeSpace space, Run run, list keys) except -1:
    space.taken.update(keys)
    space.to_delete += keys
    return adopt(space, run)


cdef list ready_keys(Run run):
    return [place_key(run.start, run.length), size_key(run.start, run.length)]


cdef bint take_ready(FreeSpace space, bytes key) except -1:
    """Take the run that has this key by place or by size, unless we have it."""
    if key in space.taken:
        return False
    cdef Run run = run_in(key)
    take(space, run, ready_keys(run))
    return True


cdef int take_fitting(FreeSpace space, length, shorter_than) except -1:
    for key in space.stored.keys(space.searched.get(length, size_key(0, length)), size_key(0, shorter_than)):
        space.searched[length] = key
        if take_ready(space, key):
            break
    return 0


cdef int ripen(FreeSpace space) except -1:
    """Take a few waiting runs that nobody needs any more."""
    cdef Run run
    position, space.ripened = space.ripened, None
    for count, key in enumerate(space.stored.keys(position, waiting_key(space.horizon + 1, 0, 0))):
        if count == RIPENING_STEP:
            space.ripened = key
            break
        run = run_in(key)
        take(space, run, [key])
        take_neighbours(space, run)
    return 0


cdef int take_neighbours(FreeSpace space, Run run) except -1:
    """Take the stored runs that touch these pages, so that they join."""
    before, after = space.stored.keys_around(place_key(run.start, 0))
    if before is not None and before.startswith(BY_PLACE) and end_of(run_in(before)) == run.start:
        take_ready(space, before)
    if after is not None and after.startswith(BY_PLACE) and run_in(after).start < end_of(run):
        after = space.stored.keys_around(place_key(end_of(run), 0))[1]  # that was a part of it, which we have
    if after is not None and after.startswith(BY_PLACE) and run_in(after).start == end_of(run):
        take_ready(space, after)
    return 0


cdef int join_stored(FreeSpace space) except -1:
    cdef Buffer runs = Buffer.__new__(Buffer)
    cdef size_t index
    if space.may_take:
        append(runs, space.ready.by_place.data, space.ready.by_place.size)
    for index in range(count_of(runs)):
        take_neighbours(space, Run(major_at(runs, index), minor_at(runs, index)))
    return 0


cdef list waiting_overflow(FreeSpace space, size_t limit):
    """Let go of waiting runs if the header has no room, and give their keys. The tree knows no youth."""
    cdef Listed* runs = <Listed*>space.waiting.data
    cdef size_t index, kept = 0, count = space.waiting.size // sizeof(Listed)
    cdef list keys = []
    if count > limit:
        for index in range(count):
            if runs[index].tag & YOUNG and kept < WAITING_RUNS // 2:
                runs[kept] = runs[index]
                kept += 1
            else:
                keys.append(waiting_key(runs[index].tag >> 1, runs[index].run.start, runs[index].run.length))
                if runs[index].tag & YOUNG:
                    space.held += runs[index].run.length
        space.waiting.size = kept * sizeof(Listed)
    return keys


cdef list ready_overflow(FreeSpace space, size_t limit):
    """Likewise for ready runs. Some of the shortest stay, for nodes, and some of the longest."""
    cdef list keys = []
    cdef Run run
    if space.ready.count() > limit:
        join_stored(space)
        while space.ready.count() > READY_RUNS // 2:
            run = space.ready.by_length(READY_RUNS // 4)
            space.ready.remove(run)
            keys += ready_keys(run)
    return keys
