"""`railwatch analyze KIND FILE`."""

from datetime import datetime
from pathlib import Path
from typing import Any

import click
from rich.console import Console

from railwatch import reports
from railwatch.analysis.kind import Kind
from railwatch.analysis.offline import Analysis, analyse_recording
from railwatch.analysis.results import Finding
from railwatch.errors import InputError
from railwatch.kinds import KIND_NAMES, load_kind
from railwatch.recordings import ReadOptions, Recording, open_recording
from railwatch_services.cli.options import NumberList, json_option, print_json
from railwatch_services.cli.progress import progress_bar
from railwatch_services.cli.reading import read_options
from railwatch_services.cli.settings_flags import flags_for, settings_from_flags

_OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)


class _Kinds(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(KIND_NAMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return _kind_command(load_kind(cmd_name))


@click.group("analyze", cls=_Kinds, subcommand_metavar="KIND FILE [OPTIONS]")
def command() -> None:
    """Analyse a recording. The exit status is 0 whatever is found, and 2 for unusable input."""


def _kind_command(kind: Kind[Any]) -> click.Command:
    @click.command(kind.name, help=kind.description)
    @click.argument("file", type=click.Path(path_type=Path))
    @json_option
    @click.option("--report", "report_path", type=_OUTPUT_FILE, help="Write an HTML report.")
    @click.option("--csv", "csv_path", type=_OUTPUT_FILE, help="Write the measurements as CSV.")
    @click.option(
        "--channel",
        "inputs",
        type=NumberList(int),
        help="The channel to read, from 1. For several inputs, list them: 2,1.",
    )
    @click.option(
        "--scale",
        type=NumberList(float),
        default="1",
        help="Amperes or volts per recorded unit: one figure, or one per input.",
    )
    @read_options
    def analyse(
        file: Path,
        as_json: bool,
        report_path: Path | None,
        csv_path: Path | None,
        inputs: tuple[int, ...] | None,
        scale: tuple[float, ...],
        read: ReadOptions,
        **flags: Any,
    ) -> None:
        settings = settings_from_flags(kind.settings, flags)
        _check_outputs(file, report_path, csv_path)
        recording = open_recording(file, read)
        with progress_bar("Analysing", recording.samples) as progress:
            analysis = analyse_recording(
                kind, settings, recording, inputs=inputs or (), scale=scale, progress=progress
            )
        if report_path:
            reports.write_report(report_path, analysis)
        if csv_path:
            reports.write_csv(csv_path, analysis)
        if as_json:
            print_json(_as_json(analysis))
        else:
            reports.print_summary(Console(), analysis)

    analyse.params += flags_for(kind.settings)
    return analyse


def _check_outputs(recording: Path, *outputs: Path | None) -> None:
    for output in filter(None, outputs):
        if not output.parent.is_dir():
            raise InputError(f"cannot write {output}: there is no folder {output.parent}")
        if output.exists() and recording.exists() and output.samefile(recording):
            raise InputError(f"{output} is the recording itself; choose another name")


def _as_json(analysis: Analysis) -> dict[str, Any]:
    return {
        "kind": analysis.kind.name,
        "summary": analysis.summary.headline,
        "conclusive": analysis.summary.conclusive,
        "duration_s": analysis.duration_s,
        **analysis.summary.fields,
        **(_provenance(analysis.recording) if analysis.summary.protocol else {}),
        "warnings": analysis.warnings,
        "findings": [_finding_as_json(finding) for finding in analysis.findings],
    }


def _provenance(recording: Recording) -> dict[str, str | None]:
    start = None if recording.start_s is None else datetime.fromtimestamp(recording.start_s)
    return {
        "sha256": recording.digests()[recording.path.name],
        "recorded_at": start.astimezone().isoformat(timespec="seconds") if start else None,
    }


def _finding_as_json(finding: Finding) -> dict[str, Any]:
    optional = {name: getattr(finding, name) for name in ("cause", "measured", "limit", "unit")}
    return {
        "type": finding.type,
        "severity": finding.severity,
        "start_s": round(finding.start_s, 6),
        "end_s": round(finding.end_s, 6),
        "message": finding.message,
        **{name: value for name, value in optional.items() if value is not None},
        **finding.details,
    }
