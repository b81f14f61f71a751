"""Disks that stand under the real commit code: one keeps a log for power cuts, and one fails."""

import os

from nearkey.pages.system import Disk

SECTOR = 512


def recording_disk(log, skipped_syncs=lambda log: False):
    class RecordingDisk(Disk):
        def write(self, offset, data):
            log.append(("write", offset, bytes(data)))
            super().write(offset, data)

        def resize(self, size):
            log.append(("resize", size))
            super().resize(size)

        def sync(self):
            if not skipped_syncs(log):
                log.append(("sync",))

        def sync_folder(self):
            log.append(("name",))

    return RecordingDisk


def apply(image, event):
    if event[0] == "resize":
        image[:] = image[: event[1]].ljust(event[1], b"\0")
    else:
        _, offset, data = event
        image.extend(bytes(max(0, offset - len(image))))
        image[offset : offset + len(data)] = data


def sectors_of(event):
    if event[0] == "resize":
        return [event]
    _, offset, data = event
    return [("write", offset + at, data[at : at + SECTOR]) for at in range(0, len(data), SECTOR)]


def survivors(unsynced, rng):
    """Ways in which writes since the last sync may have fared: lost, kept, reordered or torn."""
    yield []
    if unsynced:
        yield unsynced
        yield unsynced[-1:]
        yield unsynced[:-1]
        yield unsynced[1:]
        yield rng.sample(unsynced, rng.randint(1, len(unsynced)))
        sectors = [sector for event in unsynced for sector in sectors_of(event)]
        yield rng.sample(sectors, len(sectors) // 2)
        yield sectors[:-1]
        headers = [event for event in unsynced if event[0] == "write" and event[1] < 2 * 4096]
        if headers:  # an early header with late pages, and the reverse
            yield [event for event in unsynced if event not in headers] + [rng.choice(headers)]
            yield unsynced[: rng.randrange(len(unsynced))] + headers


def power_cuts(log, rng, start=None):
    """For each moment of a log: the range of commits that a cut may leave, and a file that it might, or None.

    A workload logs "committed" when a commit returns, and "promised" when all so far must survive.
    """
    durable, unsynced, named = bytearray(start or b""), [], start is not None
    committed = promised = 0
    for event in log:
        if event[0] == "sync":
            for each in unsynced:
                apply(durable, each)
            unsynced = []
        elif event[0] == "name":
            named = True
        elif event[0] == "committed":
            committed += 1
        elif event[0] == "promised":
            promised = committed
        else:
            unsynced.append(event)
        if not named:
            yield slice(promised, committed + 2), None
        for events in survivors(unsynced, rng):
            image = bytearray(durable)
            for each in events:
                apply(image, each)
            yield slice(promised, committed + 2), image


class Fault:
    """Lets so many calls through, and then fails one, or if `lasting`, all."""

    def __init__(self, calls_before, code, lasting):
        self.calls_before, self.code, self.lasting = calls_before, code, lasting
        self.struck = None

    def is_due(self):
        return self.calls_before == 0 or (self.lasting and self.calls_before < 0)

    def pass_through(self, call):
        due = self.is_due()
        self.calls_before -= 1
        if due:
            self.struck = self.struck or call
            raise OSError(self.code, os.strerror(self.code))


def failing_disk(fault):
    class FailingDisk(Disk):
        def write(self, offset, data):
            if fault.is_due():
                super().write(offset, bytes(data[: len(data) // 2]))
            fault.pass_through("write")
            super().write(offset, data)

        def resize(self, size):
            fault.pass_through("resize")
            super().resize(size)

        def sync(self):
            fault.pass_through("sync")

        def sync_folder(self):
            fault.pass_through("sync")

    return FailingDisk
