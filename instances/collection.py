"""Find the instances in files, folders, globs and archives."""

import glob
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path, PurePosixPath

from instances import archives, published, text
from instances.errors import InputError, NotAnInstanceError
from instances.formats import COMPRESSION_SUFFIXES, read_alone, read_member
from instances.instance import Instance
from instances.options import NO_OPTIONS, ReadOptions
from instances.tables import pairing
from instances.tables.reading import LoneItemsError


@dataclass(frozen=True)
class NamedInstance:
    """An instance with its name, published family and path. Names are not unique across folders."""

    name: str
    family: str | None
    source: str
    instance: Instance

    @classmethod
    def of_file(cls, source: str, instance: Instance) -> "NamedInstance":
        """Name an instance after its file, and detect its published family."""
        location = PurePosixPath(os.path.abspath(source))  # noqa: PTH100
        name = _file_name(source)
        # The content is tried first, so that a file in the wrong folder keeps its family.
        family = published.family_of_content(name, instance) or published.family_of_path(location)
        if PurePosixPath(name).stem.lower() == "items" and instance.names is not None:
            name = f"{location.parent.name}/{name}"
        return cls(name, family, source, instance)


def read_named(path: str | Path, options: ReadOptions = NO_OPTIONS) -> NamedInstance:
    """Read the single instance in a file, and return it with its name and family."""
    return NamedInstance.of_file(*read_alone(path, options))


def iter_instances(
    paths: Sequence[str | Path] | str | Path,
    *,
    family: str | None = None,
    on_skip: Callable[[str], object] | None = None,
    options: ReadOptions = NO_OPTIONS,
    pass_over: Callable[[Path, Path], bool] = lambda found, named: False,
) -> Iterator[NamedInstance]:
    """Yield the instances under ``paths`` one at a time, in a stable order.

    Args:
        paths: Files, folders (read recursively), glob patterns or archives.
        family: If given, the folders of other published families are skipped unread.
        on_skip: Called with a message for each file that is skipped because it is not an instance.
        options: How to read tables and graphs.
        pass_over: Called with a path that was found and the path that the user named. If it returns
            True, the path is skipped without a message.

    Raises:
        InputError: A path does not exist, an instance is broken, or no instance is found.
    """
    given = [paths] if isinstance(paths, str | Path) else list(paths)
    if not given:
        raise InputError("no instances were given. Name a file, a folder, a glob or an archive.")
    search = _Search(family and (published.family_called(family) or family), on_skip, options, pass_over)
    # The shell expands folder/* to several paths, so among several a file need not be an instance.
    alone = len(given) == 1
    for path in given:
        yield from search.under(Path(os.path.expanduser(path)), alone)  # noqa: PTH111
    if not search.found:
        raise InputError(f"{', '.join(map(str, given))}: {search.explain_no_instances()}")


def _file_name(source: str) -> str:
    path = PurePosixPath(source)
    return path.stem if path.suffix.lower() in COMPRESSION_SUFFIXES else path.name


class _Search:
    """The state of one walk over the user's paths."""

    def __init__(
        self,
        family: str | None,
        on_skip: Callable[[str], object] | None,
        options: ReadOptions,
        pass_over: Callable[[Path, Path], bool],
    ) -> None:
        self.found = 0
        self._family, self._on_skip, self._options = family, on_skip, options
        self._pass_over, self._user_path = pass_over, Path()
        self._missing_conflicts_message: str | None = None
        self._other_families: set[str] = set()
        self._visited: set[Path] = set()
        self._root = PurePosixPath()

    def under(self, path: Path, alone: bool) -> Iterator[NamedInstance]:
        """Yield the instances at a path or pattern. With ``alone``, a file must be an instance."""
        self._user_path = path
        if os.path.lexists(path):
            if not alone and self._pass_over(path, path):
                return
            self._root = PurePosixPath(path)
            yield from self._folder(path) if path.is_dir() else self._file(path, must_be_instance=alone)
            return
        fixed_parts = tuple(takewhile(lambda part: glob.escape(part) == part, path.parts))
        if fixed_parts == path.parts:
            raise InputError(f"{path}: no such file or folder.")
        matches = glob.glob(str(path), recursive=True)  # noqa: PTH207
        if not matches:
            raise InputError(f"{path}: no file matches this pattern.")
        self._root = PurePosixPath(*fixed_parts)
        yield from self._entries([Path(match) for match in matches])

    def explain_no_instances(self) -> str:
        """Explain why no instance was found."""
        if self._other_families:
            others = ", ".join(sorted(self._other_families))
            return f"no instances of {self._family}, only of {others}. To use those, name their own folder."
        return (
            f"no instances found. {self._missing_conflicts_message}"
            if self._missing_conflicts_message
            else "no instances found."
        )

    def _folder(self, folder: Path) -> Iterator[NamedInstance]:
        if self._first_visit(folder):
            try:
                entries = list(folder.iterdir())
            except OSError as error:
                raise text.unreadable(folder, error) from None
            yield from self._entries(entries)

    def _entries(self, entries: list[Path]) -> Iterator[NamedInstance]:
        for entry in sorted(entries, key=lambda entry: archives.natural_order(entry.as_posix())):
            if self._pass_over(entry, self._user_path):
                continue
            if entry.is_dir():
                if self._visible(entry.as_posix()):
                    yield from self._folder(entry)
            elif self._wanted(entry.as_posix()):
                if entry.is_file():
                    yield from self._file(entry, must_be_instance=False)
                else:
                    self._skip(f"{entry}: a broken link or a special file")

    def _file(self, path: Path, must_be_instance: bool) -> Iterator[NamedInstance]:
        if not self._first_visit(path):
            return
        for member, partner in pairing.with_conflicts(path, self._wanted, must_be_instance):
            alone = must_be_instance and member.source == str(path)
            try:
                instance = read_member(member, self._options.with_conflicts(partner), alone)
            except LoneItemsError as error:
                self._missing_conflicts_message = f"{error}."
                self._skip(str(error))
            except NotAnInstanceError:
                if alone or published.is_published_name(_file_name(member.source)):
                    raise
                self._skip(f"{member.source}: not an instance")
            else:
                self.found += 1
                yield NamedInstance.of_file(member.source, instance)

    def _wanted(self, source: str) -> bool:
        family = published.family_of_path(self._below_root(source))
        if self._family and family and family != self._family:
            self._other_families.add(family)
            return False
        return self._visible(source)

    def _visible(self, source: str) -> bool:
        hidden = archives.is_hidden(self._below_root(source))
        if hidden:
            self._skip(f"{source}: hidden")
        return not hidden

    def _below_root(self, source: str) -> PurePosixPath:
        return PurePosixPath(source).relative_to(self._root)

    def _first_visit(self, path: Path) -> bool:
        """Return whether the path is new. This skips duplicates and ends cycles of symbolic links."""
        real = Path(os.path.realpath(path))
        is_new = real not in self._visited
        self._visited.add(real)
        return is_new

    def _skip(self, message: str) -> None:
        if self._on_skip:
            self._on_skip(message)
