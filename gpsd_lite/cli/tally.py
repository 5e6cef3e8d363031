"""What became of a recording's epochs: the closing summary, or why there was never a fix."""

from __future__ import annotations

from collections import Counter

from gpsd_lite.gnss.fix import Fix, Mode, Reason


class Tally:
    def __init__(self) -> None:
        self.epochs = 0
        self.kinds: Counter[str] = Counter()  # of the fixes: the quality, or the mode where that is less than 3d
        self.corrections: Counter[str] = Counter()
        self.reasons: Counter[Reason] = Counter()
        self._first: Fix | None = None
        self.last: Fix | None = None  # of those with a position
        self._weights: Counter[Reason] = Counter()
        self._latest_no_fix: dict[Reason, Fix] = {}

    def add(self, fix: Fix) -> None:
        self.epochs += 1
        if fix.reason is None:
            self.kinds[fix.quality if fix.quality and fix.mode is Mode.THREE_D else fix.mode] += 1
            if fix.corrections:
                self.corrections[fix.corrections] += 1
            self._first, self.last = self._first or fix, fix
        else:
            self.reasons[fix.reason] += 1
            self._weights[fix.reason] += fix.satellites.tracked if fix.satellites else 0
            self._latest_no_fix[fix.reason] = fix

    def most_telling_no_fix(self, *, heard_subframes: bool) -> Fix | None:
        """Epochs count by their satellites, so that the empty ones of a receiver warming up do not hide the cause."""
        if Reason.NO_SUBFRAMES in self.reasons and not heard_subframes:  # what looked like waiting was this, too
            return self._latest_no_fix[Reason.NO_SUBFRAMES]
        return self._latest_no_fix[self._weights.most_common(1)[0][0]] if self._weights else None

    def summary(self) -> str:
        kinds = ", ".join(f"{count} {kind}" for kind, count in self.kinds.most_common())
        line = f"{self.kinds.total()} fixes in {self.epochs} epochs"
        if self._first and self.last:
            line += f" ({kinds}), {self._first.time} to {self.last.time}"
        if self.corrections:
            line += "; corrected: " + ", ".join(f"{count} {name}" for name, count in self.corrections.most_common())
        if self.reasons:
            line += "; no fix: " + ", ".join(f"{count} {reason}" for reason, count in self.reasons.most_common())
        return line
