"""Run folders: claiming one before the work starts, and filling it without losing what was there."""

import hashlib
import itertools
import json
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gce.errors import InputError
from gce.io.companions import files_behind
from gce.io.config import Config, check_format_version
from gce.io.text import decode, read_bytes
from gce.settings.base import Settings

if TYPE_CHECKING:
    from gce.machine.ranks import Ranks

CONFIG, SUMMARY, BEST = "config.toml", "summary.json", "best.toml"
PARENT = "parent"  # the folder, within a zoom's, of the parent that it ran
_OUTPUT_SUFFIXES = (".ecsv", ".png", ".pdf", ".hdf5", BEST)


@contextmanager
def claimed(out: Path | None, command: str, force: bool) -> Iterator[Path]:
    """A folder that can be written, by default a new one under runs/. If it stays empty, it is removed again."""
    target = Path("runs") if out is None else out
    try:
        created = [folder for folder in (target, *target.parents) if not folder.exists()]
        target.mkdir(parents=True, exist_ok=True)
        if out is None:
            target = _next_numbered(target, command)
            created.insert(0, target)
        tempfile.TemporaryFile(dir=target).close()
        names = sorted(path.name for path in target.iterdir())
    except (OSError, ValueError) as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise InputError(f"cannot write to the folder {str(target)!r}: {reason}", "out") from None
    if not force:
        if SUMMARY in names or CONFIG in names:
            raise InputError(f"{str(target)!r} already holds a run; choose another folder, or use --force", "out")
        for name in names:
            if name.endswith(_OUTPUT_SUFFIXES):
                raise InputError(
                    f"{str(target / name)!r} could be overwritten; choose another folder, or use --force", "out"
                )
    try:
        with _alone_in(target):
            yield target
    finally:
        for folder in created:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def claimed_by_first(claim: Callable[[], AbstractContextManager[Path]], ranks: "Ranks") -> Iterator[Path]:
    """One folder for all ranks, which only the first may touch but for snapshots and checkpoints."""
    with ExitStack() as stack:
        folder = ranks.first(lambda: stack.enter_context(claim()))
        for number in (number for number, sees in enumerate(ranks.each(folder.is_dir)) if not sees):
            raise InputError(f"rank {number} cannot see {str(folder)!r}; the ranks need a shared file system", "out")
        yield folder


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Keep a second run out, where the system has locks. A lock ends with its process, however that ends."""
    with ExitStack() as stack:
        try:
            import fcntl

            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is still writing to {str(folder)!r}", "out") from None
        except (ImportError, OSError):
            pass
        yield


@contextmanager
def staged(folder: Path, kept: tuple[str, ...] = ()) -> Iterator[Path]:
    """A scratch folder whose files replace the run in `folder` once all of them are written, but for `kept`."""
    stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    try:
        yield stage
        new = listing(stage)
        outdated = set(files_of_run(folder)) - {*new, *kept}
        # The summary marks a whole run, so it goes first and comes back last.
        (folder / SUMMARY).unlink(missing_ok=True)
        for name in sorted(new, key=lambda name: name == SUMMARY):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(folder / name)
        for name in outdated:
            (folder / name).unlink()
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def make_way(folder: Path, streamed: tuple[str, ...], outputs_too: bool) -> None:
    """Before a long run writes into `folder`: it no longer holds a finished run, nor the files `streamed`."""
    leftovers = [path.name for path in folder.glob(".*.partial")]
    for name in [*(files_of_run(folder) if outputs_too else ()), *streamed, *leftovers, SUMMARY]:
        (folder / name).unlink(missing_ok=True)


def listing(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def files_of_run(folder: Path) -> list[str]:
    """The outputs that the summary in `folder` lists. The copies under inputs/ are the user's, and are kept."""
    try:
        listed = read_summary(folder)["files"]
    except InputError:
        return []
    return [path.name for path in folder.iterdir() if path.name in listed and path.name.endswith(_OUTPUT_SUFFIXES)]


def summary_text(summary: Mapping[str, Any]) -> str:
    """Strict JSON, in which a result that is not finite is null."""
    results = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in summary["results"].items()
    }
    return json.dumps({**summary, "results": results}, indent=2, allow_nan=False, ensure_ascii=False) + "\n"


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(decode(read_bytes(path, 10), path))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON ({error.msg})", where=f"{path}, line {error.lineno}") from None
    if not isinstance(summary, dict):
        raise InputError("is not the summary of a run", where=str(path))
    check_format_version(summary.get("format_version"), str(path))
    for key, kind in (("command", str), ("results", dict), ("files", list)):
        if not isinstance(summary.get(key), kind):
            raise InputError(f"is not the summary of a run: it lacks {key!r}", where=str(path))
    return summary


def _next_numbered(parent: Path, command: str) -> Path:
    numbers = (name.removeprefix(f"{command}-") for name in os.listdir(parent))  # noqa: PTH208
    for number in itertools.count(1 + max((int(text) for text in numbers if text.isdecimal()), default=0)):
        with suppress(FileExistsError):  # another run was quicker
            (folder := parent / f"{command}-{number:03d}").mkdir()
            break
    return folder


def claimed_or_resumed(
    out: Path | None, config: Path | None, command: str, force: bool, resume: bool
) -> AbstractContextManager[Path]:
    if resume and force:
        raise InputError("resume continues a run and force replaces it; give only one")
    return claimed(_to_resume(out, config, command) if resume else out, command, force or resume)


def _to_resume(out: Path | None, config: Path | None, command: str) -> Path:
    """The folder of the run to continue: `out`, the one that `config` belongs to, or the latest under runs/."""
    if out is None and config is not None and config.name == CONFIG and _holds_progress(config.parent):
        out = config.parent
    if out is None:
        out = max(
            Path("runs").glob(f"{command}-[0-9]*"), key=lambda folder: (len(folder.name), folder.name), default=None
        )
    if out is None or not (out / CONFIG).is_file():
        raise InputError(f"there is no run to continue in {str(out or 'runs')!r}", "resume")
    values = Config.read(out / CONFIG).values
    if (held := "sweep" if "grid" in values else "fit" if "free" in values else values.get("command")) != command:
        raise InputError(f"{str(out)!r} holds a run of {held}, not of {command}", "resume")
    return out


def _holds_progress(folder: Path) -> bool:
    return any(folder.glob("checkpoint*")) or (folder / PARENT / CONFIG).is_file()


def fingerprint(settings: Settings, ignoring: tuple[str, ...] = ()) -> dict[str, Any]:
    """Every setting by dotted name, as JSON holds it, with each file replaced by a hash of its content."""

    def hashed(path: Path) -> str:
        with path.open("rb") as stream:
            return f"a file of hash {hashlib.file_digest(stream, 'sha256').hexdigest()[:12]}"

    def stamped(value: Any) -> Any:
        if isinstance(value, dict | Settings):
            return {key: stamped(item) for key, item in dict(value).items()}
        if isinstance(value, list | tuple):
            return [stamped(item) for item in value]
        if isinstance(value, str) and (files := files_behind(value)):
            return ", ".join(map(hashed, files))
        return repr(value) if value != value else value  # NaN would never equal itself

    return {name: stamped(settings.value_of(name)) for name, _ in type(settings).declared() if name not in ignoring}


def check_same_settings(then: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    for name in then.keys() & now.keys():
        if then[name] != now[name]:
            raise InputError(f"is {now[name]}, but the run to continue had {then[name]}", name)
