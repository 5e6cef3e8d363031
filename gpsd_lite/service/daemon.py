"""Joins a source, the engine and the outputs, and runs them until told to stop."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import gc
import signal
import time
from collections import Counter
from collections.abc import Awaitable, Callable

from gpsd_lite.config.addresses import is_recording
from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.gnss.fix import Fix, Mode, Reason, no_fix
from gpsd_lite.gnss.messages import Message
from gpsd_lite.service import systemd
from gpsd_lite.service.changes import ChangeLog, WarningLog
from gpsd_lite.service.corrections import ServiceCorrections
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.loop import describe, prepare_loop
from gpsd_lite.service.net.links import cancel, first_to_end
from gpsd_lite.service.outputs import make_outputs
from gpsd_lite.service.outputs.output import Output
from gpsd_lite.service.sources.source import Source
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording

NO_FIX_EVERY_S = 1.0  # while there are no epochs, so that a client that comes late learns why
FIRST_SAVE_GAP_S = 30.0  # the store fills fast at first; the gaps then double
LONGEST_SAVE_GAP_S = 1800.0  # GLONASS ephemerides, the shortest-lived, last this long
FINISH_S = 2.0  # for outputs to deliver what they hold
RESTART_S = 2.0
_BASE_WAIT_S = 0.3  # for a moving base's epoch: a serial link takes up to this long to carry one
_FEED_BYTES = 4096  # a burst is fed in pieces, between which everything else gets its turn
_SETTING_UP = no_fix(Reason.NO_RAW_MEASUREMENTS, "The receiver is being set up, which takes a few seconds.")


def serve(config: Config, source: Source, *extra: type[Output]) -> None:
    """Run until SIGTERM or SIGINT, or until a recording ends."""

    async def main() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        prepare_loop()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup means it
                loop.add_signal_handler(number, stop.set)
        await Daemon(config, source, *extra).run(stop)

    gc.freeze()  # or each full collection would walk every module's objects, in the middle of some epoch
    asyncio.run(main())


class Daemon:
    def __init__(self, config: Config, source: Source, *extra: type[Output]) -> None:
        self.hub = hub = Hub(config)
        hub.counters = lambda: {"fixes": 0, **self._counters, **self._engine.counters}
        hub.clock.live = source.pace is None
        self._source = source
        self._timetable = read_timetable(navigation_files(config.nav))
        self._base_recording = iter(Recording(config.base)) if is_recording(config.base) else None
        self._corrections = ServiceCorrections(config)
        hub.corrections = self._corrections.status
        self._engine = self._new_engine()
        self._outputs = make_outputs(hub) + [kind(hub) for kind in extra]
        hub.outputs = {output.name: output.status for output in self._outputs}
        self._counters: Counter[str] = Counter()
        self._quiet_since_s = time.monotonic()  # the latest epoch, or connection
        self._base_heard = asyncio.Event()
        self._first_fix = asyncio.Event()
        self._fix_log, self._base_log, self._fault_log = ChangeLog(), ChangeLog(), ChangeLog()
        self._warning_log = WarningLog()

    async def run(self, stop: asyncio.Event) -> None:
        async with contextlib.AsyncExitStack() as undo:
            jobs = [self._watch_silence, self._keep_saved, lambda: systemd.report(self.hub.summary), *self._base_jobs()]
            jobs += self._corrections.jobs(self.hub, self.feed_corrections)
            for output in self._outputs:
                undo.push_async_callback(output.close)
                await output.open()
            undo.callback(self.hub.saved.save)
            undo.push_async_callback(cancel, *(self._start(output.run) for output in self._outputs))
            undo.push_async_callback(self._finish_outputs)
            undo.push_async_callback(cancel, *map(self._start, jobs))
            undo.callback(systemd.notify, "STOPPING=1")
            systemd.notify("READY=1")
            await first_to_end(stop.wait(), self._supervise(self._read_source))

    async def feed(self, data: bytes) -> None:
        """Bytes from the receiver."""
        arrived_unix_s = time.time()
        for start in range(0, len(data), _FEED_BYTES):
            piece = data[start : start + _FEED_BYTES]
            self.hub.receiver.hear(piece, arrived_unix_s)
            if self.hub.station:
                self._guarded(self.hub.station.hear, piece)
            for output in self._outputs:
                self._guarded(output.hear, piece)
            try:
                for message in self._engine.decode(piece):
                    began_unix_s = self.hub.receiver.measured_unix_s
                    if self._engine.awaits_base(message):
                        await self._wait_for_base(message)
                    if (result := self._engine.take(message)) is None:
                        continue
                    if self._source.pace:
                        await self._source.pace(result.fix)
                        began_unix_s = time.time()
                    self._epoch(result, began_unix_s)
                    await asyncio.sleep(0)
            except GpsdLiteError:
                raise
            except Exception as error:  # a bug must cost one epoch, not the months until someone logs in
                self._fault(error)
                self._engine = self._new_engine()
            if self._is_surveying() and not self._engine.settings.static:  # a base has been carried elsewhere
                self._engine = self._new_engine()
            await asyncio.sleep(0)

    def feed_base(self, data: bytes) -> None:
        self._counters["base_bytes"] += len(data)
        for output in self._outputs:
            self._guarded(output.hear_base, data)
        self._engine.feed_base(data)
        self._base_heard.set()

    def feed_corrections(self, data: bytes) -> None:
        for output in self._outputs:
            self._guarded(output.hear_corrections, data)
        self._engine.sources.feed_ssr(data)

    def connected(self, address: object) -> None:
        self.hub.receiver.up(address)
        self._quiet_since_s = time.monotonic()

    def lost(self, problem: str) -> None:
        if self.hub.receiver.link.connected or problem != self.hub.receiver.link.problem:
            self.hub.receiver.link.down(problem)
            self._publish(Result(self._why_no_epochs()))

    async def _wait_for_base(self, epoch: Message) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_BASE_WAIT_S):
                while self._engine.awaits_base(epoch):
                    self._base_heard.clear()
                    await self._base_heard.wait()

    async def _read_source(self) -> None:
        await self._source.run(self, self.hub.receiver)
        why = self.hub.fix if self._engine.counters["epochs"] else self._engine.diagnose()
        self._publish(Result(no_fix(Reason.NO_RECEIVER, "The recording has ended.")))
        if not self._counters["fixes"]:
            raise GpsdLiteError(f"the recording gave no fix ({why.reason}): {why.detail}")

    def _new_engine(self) -> NavigationEngine:
        config = self.hub.config
        return NavigationEngine(
            dataclasses.replace(config.settings, static=True) if self._is_surveying() else config.settings,
            self.hub.saved.store,
            self._base_recording or (() if config.base else None),
            timetable=self._timetable,
            corrections=self._corrections.inputs,
        )

    def _is_surveying(self) -> bool:
        return self.hub.station is not None and self.hub.station.survey.needs_static

    def _base_jobs(self) -> list[Callable[[], Awaitable[None]]]:
        if self.hub.base is None:
            return []
        if self._base_recording:
            self.hub.base.up()
            return []
        from gpsd_lite.service.sources.base import LiveBase

        return [LiveBase(self.hub, self.hub.base, self.feed_base).run]

    def _epoch(self, result: Result, began_unix_s: float) -> None:
        fix = self._naming_base_link(result.fix)
        result = result._replace(fix=fix)
        self._quiet_since_s = time.monotonic()
        self.hub.receiver.note_epoch(fix)
        if fix.mode is not Mode.NONE:
            self._counters["fixes"] += 1
            self._first_fix.set()
        if self.hub.station:
            self._guarded(self.hub.station.survey.add, fix)
        self._publish(result, began_unix_s)
        self._corrections.note(self._engine.sources.status())
        self._warning_log.note(self.hub.fix.warnings)
        if problem := fix.base_problem:
            self._base_log.note(f"base: {problem.detail} ({problem.reason})", trouble=True, state=problem.reason)
        elif fix.baseline:
            self._base_log.note("base: in use")

    def _naming_base_link(self, fix: Fix) -> Fix:
        """The engine sees only that no data comes, while the link knows why."""
        if fix.base_problem and self.hub.base and (cause := self.hub.base.problem):
            return dataclasses.replace(fix, base_problem=dataclasses.replace(fix.base_problem, detail=_sentence(cause)))
        return fix

    def _publish(self, result: Result, began_unix_s: float = 0.0) -> None:
        """`began_unix_s` is what the host's clock read when the epoch began to arrive."""
        fix = self.hub.clock.check(result.fix, began_unix_s)
        result = result._replace(fix=fix)
        self.hub.set_fix(fix)
        for output in self._outputs:
            self._guarded(output.offer, result)
        if fix.reason is not Reason.NO_RECEIVER:  # the link has logged that
            self._fix_log.note(self.hub.summary(), state=(fix.mode, fix.quality, fix.reason, fix is _SETTING_UP))

    async def _watch_silence(self) -> None:
        while True:
            patience_s = self.hub.receiver.patience_s(self.hub.config.rate) / min(self._source.speed, 1.0)
            left_s = self._quiet_since_s + patience_s - time.monotonic()
            if left_s <= 0 or self.hub.receiver.link.problem:
                self._publish(Result(self._why_no_epochs()))
            await asyncio.sleep(min(left_s, NO_FIX_EVERY_S) if left_s > 0 else NO_FIX_EVERY_S)

    def _why_no_epochs(self) -> Fix:
        receiver = self.hub.receiver
        if not receiver.link.connected:
            return no_fix(Reason.NO_RECEIVER, _sentence(receiver.link.problem or "still connecting to the receiver"))
        if receiver.silent:
            detail = f"{receiver.link.address} is open but sends nothing: check the receiver's power and wiring."
            return no_fix(Reason.RECEIVER_SILENT, detail)
        if receiver.problem:
            return no_fix(Reason.NO_RAW_MEASUREMENTS, _sentence(receiver.problem))
        if receiver.setup_may_help and not receiver.is_measuring(self.hub.config.rate):
            return _SETTING_UP
        return self._engine.diagnose()

    async def _keep_saved(self) -> None:
        """At the first fix, so that a power cut soon after costs no cold start, and then ever more rarely."""
        saved, gap_s = self.hub.saved, FIRST_SAVE_GAP_S
        while saved.file:
            if self._first_fix.is_set():
                await asyncio.sleep(gap_s)
                gap_s = min(2 * gap_s, LONGEST_SAVE_GAP_S)
            else:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(LONGEST_SAVE_GAP_S):
                        await self._first_fix.wait()
            if saved.changed:
                await asyncio.to_thread(saved.prepare_save())

    async def _finish_outputs(self) -> None:
        await asyncio.sleep(0)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(FINISH_S):
                await asyncio.gather(*(output.finish() for output in self._outputs))

    def _start(self, job: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        return asyncio.create_task(self._supervise(job, fatal=()))

    async def _supervise(
        self, job: Callable[[], Awaitable[None]], fatal: tuple[type[Exception], ...] = (GpsdLiteError,)
    ) -> None:
        while True:
            try:
                return await job()
            except fatal:
                raise
            except Exception as error:
                self._fault(error)
                await asyncio.sleep(RESTART_S)

    def _guarded(self, call: Callable[..., None], argument: object) -> None:
        try:
            call(argument)
        except Exception as error:
            self._fault(error)

    def _fault(self, error: Exception) -> None:
        self._counters["internal_errors"] += 1
        self._fault_log.note(f"internal error, please report it: {describe(error)}", trouble=True)


def _sentence(clause: str) -> str:
    """An address keeps its case."""
    opening = clause[0].upper() if clause.split()[0].isalpha() else clause[0]
    return opening + clause[1:] + ("" if clause.endswith("?") else ".")
