"""`load`, `update` and `remove`: each is one transaction."""

import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from cwtkit import __version__
from cwtkit.base.errors import CwtkitError, WarehouseError, counted, suggestion
from cwtkit.base.fingerprint import files_fingerprint, fingerprint
from cwtkit.base.progress import status
from cwtkit.base.sources import FileOptions
from cwtkit.base.textfiles import toml_value
from cwtkit.project.listing import Listing
from cwtkit.store.file_changes import Changes
from cwtkit.store.file_log import Logged, Request, logged_files, records_by_file, remove_file
from cwtkit.store.overlaps import report_overlaps
from cwtkit.store.series import compare_series
from cwtkit.store.workspace import SETTINGS_FILE, Workspace

log = logging.getLogger(__name__)

# Records that are set aside in every RMIS download, and need no warning.
_ROUTINE = "^(used|unusable|not decoded|sample type 5|replaced by a (newer download|side file))"

_Known = Mapping[str, Logged]


def load(
    workspace: Workspace, paths: Sequence[Path], options: FileOptions | None, strict: bool
) -> list[str]:
    """Load files. One that `sources` gives settings for keeps them, unless there are `options`."""
    listing = Listing(workspace)
    listing.refuse_missing()
    requests, passed_over = listing.by_hand(paths, options)
    for name, why in passed_over.items():
        log.warning("%s: not loaded, as %s. To load it, name it alone.", name, why)

    def compare(known: _Known) -> Changes:
        return Changes(workspace.root, requests, known, _read_by(workspace), trust_times=False)

    loaded, changes = _apply(workspace, listing, compare, strict)
    for name in changes.unchanged:
        log.info("%s: already loaded.", name)
    return loaded


def update(
    workspace: Workspace, strict: bool = False, on_reading: Callable[[], object] = lambda: None
) -> tuple[list[str], dict[str, str]]:
    """Download and load what is new, and drop what `sources` no longer names.

    Returns the files loaded, and why each download failed. `on_reading` is called before the first
    file is read, if any is.
    """
    listing = Listing(workspace)
    listing.refuse_missing()
    downloaded, failures = _download(workspace, listing)
    requests = list((listing.requests | downloaded).values())
    for name, why in listing.routine.items():
        log.info("%s: passed over, as %s.", name, why)
    loaded, changes = _apply(
        workspace,
        listing,
        lambda known: _compare(workspace, listing, requests, known),
        strict,
        on_reading,
    )
    known = _known(workspace, views=True)  # the settings may have changed, if no file has
    if known and not (changes.to_read or changes.to_drop):
        log.info("No file is new or changed.")
    elif not known and not failures:
        log.warning("No file matches `sources` in %s. Copy your files to data/.", SETTINGS_FILE)
    for name, sentence in (_kept(listing, known) | _doubts(listing, known)).items():
        log.warning("%s: %s", name, sentence[0].lower() + sentence[1:])
    return loaded, failures


def remove(workspace: Workspace, files: Sequence[str]) -> None:
    listing = Listing(workspace)
    with workspace.changing() as connection:
        known = logged_files(connection)
        names = [listing.logged_as(file, known) for file in files]
        for file, name in zip(files, names, strict=True):
            if name not in known:
                raise CwtkitError(f"{file} is not loaded. {suggestion(file, known)}")
        removed = {name: remove_file(connection, name) for name in dict.fromkeys(names)}
        workspace.derive(connection)
    for name, records in removed.items():
        log.info("%s: removed %s.", name, counted(records, "record"))
        if name in listing.requests or name in listing.downloads:
            log.warning("%s is still among `sources`, so `update` will load it again.", name)


def discrepancies(workspace: Workspace) -> dict[str, str]:
    """The files and folders whose data are not used as a fresh project with the same contents
    would use them, each with a sentence for the report's reader."""
    listing, known = Listing(workspace), _known(workspace)
    return _kept(listing, known) | _unread(workspace, listing, known)


def _unread(workspace: Workspace, listing: Listing, known: _Known) -> dict[str, str]:
    """Those that may hold data which the warehouse lacks."""
    unread = _doubts(listing, known)
    for found in _compare(workspace, listing, list(listing.requests.values()), known).to_read:
        name, now = found.request.name, found.version
        before = known.get(found.earlier or name)
        if before is None:
            unread[name] = "It is among `sources`, but is not loaded. To load it: cwtkit update"
        elif (before.sha256, before.options) != (now.sha256, now.options):
            unread[name] = (
                "It, or its entry in `sources`, has changed since it was loaded. To load it "
                "again: cwtkit update"
            )
    return unread


def _known(workspace: Workspace, views: bool = False) -> dict[str, Logged]:
    with workspace.reading(views=views) as connection:
        return logged_files(connection)


def _download(workspace: Workspace, listing: Listing) -> tuple[dict[str, Request], dict[str, str]]:
    if not listing.downloads:
        return {}, {}
    from cwtkit.downloads import describe, download

    with workspace.reading(views=False) as connection:
        held = records_by_file(connection)
    requests, failures = {}, {}
    for name, source in listing.downloads.items():
        try:
            path = download(source, workspace.root / "downloads", listing.readers, held)
        except WarehouseError:
            raise
        except CwtkitError as error:
            failures[describe(source)] = str(error)
            log.error("%s", error)
        else:
            requests[name] = Request(path, name, name, source, from_settings=True)
    return requests, failures


def _compare(
    workspace: Workspace, listing: Listing, requests: Sequence[Request], known: _Known
) -> Changes:
    unwanted = [name for name, file in known.items() if _is_unwanted(listing, name, file)]
    return Changes(workspace.root, requests, known, _read_by(workspace), unwanted)


def _is_unwanted(listing: Listing, name: str, file: Logged) -> bool:
    """Whether a file came from `sources` and has been taken out. In doubt, its records stay."""
    if name in listing.requests or name in listing.downloads or file.by_hand or file.remembered:
        return False
    if not (listing.root / name).is_file():
        # The warehouse has the only copy, which a slip in a pattern should not cost.
        return file.from_settings and file.options != "{}" and not listing.covers(name)
    is_passed_over = name in listing.routine or name in listing.doubtful
    return file.by_hand is False or file.from_settings or is_passed_over


def _kept(listing: Listing, known: _Known) -> dict[str, str]:
    kept = {}
    for name, file in known.items():
        is_listed = name in listing.requests or name in listing.downloads
        drop = f'To drop them: cwtkit remove "{name}"'
        if not (listing.root / name).is_file():
            kept[name] = f"The file is gone, but its records are still used. {drop}"
        elif not is_listed:
            how = "was loaded by hand" if file.by_hand else "was loaded earlier"
            kept[name] = (
                f"It is not among `sources`, but {how}, and its records of that time are still "
                f"used. To follow its changes, add it to `sources` in {SETTINGS_FILE}. {drop}"
            )
        elif file.remembered:
            entry = toml_value({"path": name, **file.remembered})
            kept[name] = (
                f"It is read with options that `cwtkit load` was given, and {SETTINGS_FILE} "
                f"lacks. To make them part of the project, add to `sources`: {entry}"
            )
    return kept


def _doubts(listing: Listing, known: _Known) -> dict[str, str]:
    read = {*known, *(name.rpartition("/")[0] for name in known)}
    return {name: sentence for name, sentence in listing.doubtful.items() if name not in read}


def _read_by(workspace: Workspace) -> str:
    """A fingerprint of what reads the files, so that a mended reader reads them again."""
    plugins = workspace.root / "plugins"
    code = [path for path in plugins.rglob("[!.]*") if path.is_file() and path.suffix != ".pyc"]
    if not any(path.suffix == ".py" and b"register_readers" in path.read_bytes() for path in code):
        code = []
    return fingerprint(__version__, workspace.settings.strict, files_fingerprint(code))


def _apply(
    workspace: Workspace,
    listing: Listing,
    compare: Callable[[_Known], Changes],
    strict: bool,
    on_reading: Callable[[], object] = lambda: None,
) -> tuple[list[str], Changes]:
    """Compare the files with the log, and write only if they differ."""
    loaded = []
    try:
        changes = compare(_known(workspace))
        if changes.to_read or changes.to_drop or changes.to_note:
            with workspace.changing() as connection:
                if (known := logged_files(connection)) != changes.known:  # by another process
                    changes = compare(known)
                listing.registry.warn_of_problems()
                if changes.to_read:
                    on_reading()
                loaded = _write(connection, workspace, listing, changes, strict)
    except CwtkitError as error:
        kind = WarehouseError if isinstance(error, WarehouseError) else CwtkitError
        raise kind(f"{error} Nothing was loaded.") from error.__cause__
    for name, (other, same_options) in changes.copies.items():
        if same_options:
            log.info("%s: the same as %s, which is already loaded.", name, other)
        else:
            log.warning("%s: not loaded, as it is %s with other settings.", name, other)
    return loaded, changes


def _write(
    connection: DuckDBPyConnection,
    workspace: Workspace,
    listing: Listing,
    changes: Changes,
    strict: bool,
) -> list[str]:
    from cwtkit.store.files import FileLoader

    strict = strict or workspace.settings.strict
    loaded = FileLoader(connection, workspace.root, listing.readers, strict).apply(changes)
    if changes.to_read or changes.to_drop:
        with status("Building the views"):
            workspace.derive(connection)
        compare_series(connection)
        report_overlaps(connection)
        _report_set_aside(connection)
    return loaded


def _report_set_aside(connection: DuckDBPyConnection) -> None:
    unusual = connection.execute(f"""
        select source, outcome, records from record_counts
        where kind in ('releases', 'release_details', 'recoveries')
            and not regexp_matches(outcome, '{_ROUTINE}')
    """).fetchall()
    for source, outcome, records in unusual:
        log.warning("%s: %s set aside: %s.", source, counted(records, "record"), outcome)
    tally = connection.execute("""
        select outcome, sum(records) from record_counts where kind = 'recoveries'
        group by outcome order by outcome <> 'used', 2 desc, 1
    """).fetchall()
    if tally:
        log.info("Recovery records: %s.", "; ".join(f"{n:,} {outcome}" for outcome, n in tally))
