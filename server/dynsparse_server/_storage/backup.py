"""A copy of a data folder that is safe to take while its server runs."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from .._problems import SetupError
from .folder import sync_folder
from .format import check_format, connect, files_in


def back_up(source: Path, destination: Path) -> int:
    """Copy each hypergraph at one version; return how many. The copy appears only if whole."""
    files = files_in(source)
    if not files and not (source / "lock").exists():
        raise SetupError(f"{source} is not a dynsparse data folder")
    if destination.exists():
        raise SetupError(f"{destination} exists; a backup goes into a new folder")
    destination.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".partial-backup-", dir=destination.parent) as scratch:
        draft = Path(scratch, "data")
        draft.mkdir(mode=0o700)
        count = sum(_copied(file, draft / file.name) for file in files)
        sync_folder(draft)
        draft.rename(destination)
    sync_folder(destination.parent)
    return count


def _copied(file: Path, target: Path) -> bool:
    try:
        check_format(file)
        with closing(connect(file, "ro")) as original, closing(connect(target, "rwc")) as copy:
            original.backup(copy)
    except (sqlite3.Error, OSError, SetupError) as error:
        if file.exists():
            raise SetupError(f"cannot back up {file}: {error}") from None
        target.unlink(missing_ok=True)  # The hypergraph was deleted meanwhile.
        return False
    return True
