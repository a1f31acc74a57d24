"""`railwatch batch KIND PATH…`."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import click
from rich.console import Console

from railwatch import reports
from railwatch.analysis.kind import Kind
from railwatch.api.folders import recordings_in
from railwatch.errors import InputError
from railwatch.outputs import check_outputs
from railwatch.reports.assessment import urgency
from railwatch.reports.listing import CSV_COLUMNS, Entry, summary_of, worst_first, write_listing
from railwatch.reports.spreadsheet import has_columns
from railwatch_services.cli.kind_commands import KindGroup, Request, request_options
from railwatch_services.cli.options import json_option, print_json
from railwatch_services.cli.progress import progress_bar

_INDEX, _TABLE = "index.html", "index.csv"
# In letters, which may take four bytes each of the 255 that a file's name may have.
_LONGEST_NAME = 56

# Each recording, and where its report goes.
_Work = Mapping[Path, Path | None]


def _command_for(kind: Kind[Any]) -> click.Command:
    @click.command(kind.name, help=kind.description)
    @click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
    @json_option
    @click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        help=f"A folder for each file's report, and for the list as {_INDEX} and {_TABLE}.",
    )
    @click.option(
        "--jobs", type=click.IntRange(1, 1024), help="How many at once.  [default: one per core]"
    )
    @request_options(kind)
    def batch(
        paths: Sequence[Path], as_json: bool, out: Path | None, jobs: int | None, request: Request
    ) -> None:
        is_listing = has_columns(CSV_COLUMNS)
        files = recordings_in(paths, lambda file: file.name == _TABLE and is_listing(file))
        work: _Work = dict.fromkeys(files)
        if out:
            out.mkdir(parents=True, exist_ok=True)
            work = {file: out / name for file, name in zip(files, _names(files), strict=True)}
            outputs = [out / _INDEX, out / _TABLE, *work.values()]
            check_outputs(outputs, [*files, *request.settings.files()], is_listing)
        entries = []
        with progress_bar("Analysing", len(files)) as progress:
            for entry in _entries(request, work, jobs or _cores()):
                entries.append(entry)
                progress(1)
        entries = worst_first(entries)
        if out:
            write_listing(out / _INDEX, out / _TABLE, f"Recordings: {kind.name}", entries)
        if as_json:
            print_json({"files": [entry.to_dict() for entry in entries]})
        else:
            reports.print_account(Console(), summary_of(entries), max_rows=len(entries))
        if not any(entry.result for entry in entries):
            raise InputError(f"no file could be analysed; the first: {entries[0].error}")

    return batch


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _names(files: Sequence[Path]) -> Iterator[str]:
    """Name each report after its recording, and keep the names apart on any file system."""
    taken = {_INDEX}
    for file in files:
        stem = re.sub(r"[^\w.-]+", "_", file.stem)[:_LONGEST_NAME]
        name, count = f"{stem}.html", 1
        while name.casefold() in taken:
            count += 1
            name = f"{stem}-{count}.html"
        taken.add(name.casefold())
        yield name


def _entries(request: Request, work: _Work, jobs: int) -> Iterator[Entry]:
    if min(jobs, len(work)) == 1:
        yield from (_entry(request, *item) for item in work.items())
        return
    waiting = dict(work)
    while waiting:
        yield from _in_processes(request, waiting, jobs)
        # A process that dies takes the others with it. Alone, a file shows if it was the cause.
        for file in list(waiting)[:jobs]:
            alone = _in_processes(request, {file: waiting.pop(file)}, 1)
            yield from list(alone) or [Entry(file, error="the process that analysed it died")]


def _in_processes(request: Request, waiting: dict[Path, Path | None], jobs: int) -> Iterator[Entry]:
    """Yield entries and strike their files off, until all are done or a process dies."""
    # A forked process could inherit a lock that the progress bar's thread holds.
    pool = ProcessPoolExecutor(min(jobs, len(waiting)), get_context("spawn"))
    try:
        for future in as_completed([pool.submit(_entry, request, *it) for it in waiting.items()]):
            entry = future.result()
            del waiting[entry.file]
            yield entry
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(cancel_futures=True)


def _entry(request: Request, file: Path, report: Path | None) -> Entry:
    try:
        result = request.analyse(request.read(file))
        if report:
            reports.write_report(report, result.analysis)
        judgement = result.analysis.judgement
        badness = max(map(urgency, judgement.faults), default=(-judgement.share,))
        return Entry(
            file, result.to_dict(), report=report.name if report else None, badness=badness
        )
    except InputError as error:
        return Entry(file, error=str(error).removeprefix(f"{file}: "))
    except Exception as error:
        return Entry(file, error=f"{type(error).__name__}: {error}")


command = KindGroup(
    _command_for,
    name="batch",
    subcommand_metavar="KIND PATH… [OPTIONS]",
    help="Analyse files and folders on all cores, and list the worst first. One bad file does not "
    "stop the rest; the exit status is 2 only if none could be analysed.",
)
