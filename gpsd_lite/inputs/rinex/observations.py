"""An observation file's bytes as messages: the station, then its epochs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator

from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import Message, TimeMark
from gpsd_lite.inputs.rinex import END_OF_FILE, RinexKind, rinex_kind
from gpsd_lite.inputs.rinex.header import ObservationHeader
from gpsd_lite.inputs.rinex.measurements import CELL_BYTES, MeasurementTable, PhaseArcs
from gpsd_lite.inputs.rinex.text import LAST_LABEL, DamageLog, LineSplitter, calendar_time, labelled, version_of
from gpsd_lite.wire.time_tags import TimeTags

#: The time, the flag and the count. The count's three digits are the limit on satellites in an epoch.
_EPOCH_LINE_2 = re.compile(rb"((?: [ \d]\d){5}[ \d]{3}\.[ \d]{7}| {26})  ([0-6])([ \d]{2}\d)")
_EPOCH_LINE_3 = re.compile(rb">([ \d.]{28})  ([0-6])([ \d]{2}\d)")
_POWER_FAILURE, _EXTERNAL_EVENT, _SLIP_RECORDS = 1, 5, 6  # epoch flags; 2 to 5 are followed by header lines
_NAMES_PER_LINE, _NAMES_COLUMN, _CELLS_PER_LINE = 12, 32, 5  # in version 2


class ObservationReader:
    """Holds no more than one epoch's lines. Damage costs the epoch that it is in. Files may follow one another."""

    def __init__(
        self,
        counters: Counter[str],
        glonass_channel: Callable[[int], int | None],
        arc_numbers: Iterator[int],
        name: str,
    ) -> None:
        self.problem = "The RINEX file ends within its header."  # why there are no epochs, if there are none
        self._counters = counters
        self._glonass_channel = glonass_channel
        self._arcs = PhaseArcs(arc_numbers)
        self._tags = TimeTags()
        self._damage = DamageLog(name)
        self._splitter = LineSplitter()
        self._lines: list[bytes] = []  # not yet read
        self._number = 1  # of the first of them, in its file
        self._header: ObservationHeader | None = None
        self._table: MeasurementTable | None = None  # once the header has ended
        self._skipping = False  # from damage to the next good epoch

    def feed(self, data: bytes) -> Iterator[Message]:
        """Each message is decoded as it is taken. Take them all."""
        *ended, rest = data.split(END_OF_FILE)
        for part in ended:
            yield from self._read(self._splitter.feed(part) + self._splitter.finish())
            if self._lines:
                self._skip("the file ends within this epoch")
                self._number, self._lines = self._number + len(self._lines), []
        yield from self._read(self._splitter.feed(rest))

    def _read(self, new_lines: list[bytes]) -> Iterator[Message]:
        lines, at = self._lines + new_lines, 0
        while at < len(lines):
            header, table = self._header, self._table
            found = header and table and (_EPOCH_LINE_2 if header.version < 3 else _EPOCH_LINE_3).match(lines[at])
            length = 1
            if header and table and found:
                length = _record_length(header, table, int(found[2]), int(found[3].replace(b" ", b"")))
                if at + length > len(lines):
                    break
                try:
                    message = self._read_record(header, table, found, lines[at : at + length])
                except ValueError:
                    message, length = None, 1
                    self._skip("this epoch is damaged, and is skipped")
            else:
                message = self._read_other(lines[at])
            at += length
            self._number += length
            if message:
                yield message
        self._lines = lines[at:]

    def _read_other(self, line: bytes) -> Message | None:
        """A line that starts no epoch."""
        if kind := rinex_kind(line):
            self._start_file(kind, line)
        elif self._header and not self._table:
            if self._read_header_line(self._header, line, self._number) == LAST_LABEL:
                self.problem = "The RINEX file has a header, but no epoch that can be read."
                return self._end_header(self._header)
        elif self._header and line.strip():
            self._skip("an epoch should start here; lines are skipped until one does")
        return None

    def _start_file(self, kind: RinexKind, line: bytes) -> None:
        self._header = self._table = None
        self._number = 1
        try:
            if kind is not RinexKind.OBSERVATIONS:
                raise ValueError(f"it is {kind.value}, where plain RINEX observations are needed")
            self._header = ObservationHeader(version_of(line), labelled(line)[1][40])
        except ValueError as why:
            self.problem = f"The file cannot be used: {why}."

    def _read_header_line(self, header: ObservationHeader, line: bytes, number: int) -> str:
        label, text = labelled(line)
        try:
            header.read(label, text)
        except ValueError:
            self._damage.report(number, f"{label} cannot be read")
        return label

    def _end_header(self, header: ObservationHeader) -> Message | None:
        if not any(header.types.values()):
            self._header = self._table = None
            self.problem = "The RINEX header lists no observation types."
            return None
        self._table = MeasurementTable(header, self._glonass_channel, self._arcs)
        return header.station

    def _read_record(
        self, header: ObservationHeader, table: MeasurementTable, found: re.Match[bytes], lines: list[bytes]
    ) -> Message | None:
        flag = int(found[2])
        if flag == _SLIP_RECORDS:
            return None
        if flag > _POWER_FAILURE:
            station = self._read_event(header, lines[1:])
            return TimeMark(header.gps_time(calendar_time(found[1]))) if flag == _EXTERNAL_EVENT else station
        if flag == _POWER_FAILURE:
            self._arcs.break_all()
        epoch = _read_epoch(header, table, found, lines)
        if epoch.time and not self._tags.accept(epoch.time, epoch.signal_set, epoch.pseudorange_m):
            raise ValueError("the time jumps, but the satellites stay where they were")
        self._skipping = False
        return epoch

    def _read_event(self, header: ObservationHeader, lines: list[bytes]) -> Message | None:
        if any(line.startswith(b">") and not labelled(line)[0] for line in lines):
            raise ValueError("the event has fewer lines than it says")
        labels = {self._read_header_line(header, line, number) for number, line in enumerate(lines, self._number + 1)}
        return self._end_header(header) if labels - {"COMMENT"} else None

    def _skip(self, problem: str) -> None:
        self._arcs.break_all()  # what is skipped may have flagged a slip
        if not self._skipping:
            self._counters["frames_damaged"] += 1
            self._damage.report(self._number, problem)
        self._skipping = True


def _record_length(header: ObservationHeader, table: MeasurementTable, flag: int, count: int) -> int:
    """In lines, with the epoch line."""
    if header.version >= 3 or _POWER_FAILURE < flag < _SLIP_RECORDS:
        return 1 + count
    return _lines_for(max(count, 1), _NAMES_PER_LINE) + count * _lines_for(table.cells_per_record, _CELLS_PER_LINE)


def _lines_for(items: int, per_line: int) -> int:
    return -(-items // per_line)


def _read_epoch(
    header: ObservationHeader, table: MeasurementTable, found: re.Match[bytes], lines: list[bytes]
) -> Epoch:
    time, count = header.gps_time(calendar_time(found[1])), int(found[3])
    width = table.cells_per_record * CELL_BYTES
    if header.version >= 3:
        names = b"".join([line[:3].ljust(3) for line in lines[1:]])
        return table.epoch(time, names, b"".join([line[3 : 3 + width].ljust(width) for line in lines[1:]]))
    first = _lines_for(max(count, 1), _NAMES_PER_LINE)
    names = b"".join(line[_NAMES_COLUMN:][: 3 * _NAMES_PER_LINE].ljust(3 * _NAMES_PER_LINE) for line in lines[:first])
    line_width = _CELLS_PER_LINE * CELL_BYTES
    block = b"".join([line[:line_width].ljust(line_width) for line in lines[first:]])
    stride = line_width * _lines_for(table.cells_per_record, _CELLS_PER_LINE)
    records = [block[start : start + width] for start in range(0, len(block), stride)]
    return table.epoch(time, names[: 3 * count], b"".join(records))
