"""Give each frame of a scenario to the readers as a file, and speak of it by its key."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from corridor.scenario import Scenario
from corridor.scenario.frames import FrameCopy
from corridor.support.messages import InputError, Notice

Location = tuple[str | int, ...]


def _place(location: Location) -> str:
    """Name a key as other messages do. It is also a file's name, so it holds none of the user's text."""
    table, *keys = location
    if "change" in keys:
        del keys[keys.index("change") + 1]
    heading = f"[[{table}]]" if isinstance(keys[0], int) else f"[{table}]"
    words = [f"number {key + 1}" if isinstance(key, int) else key for key in keys]
    return " ".join([heading, *(word for word in words if word not in ("path", "file"))])


def _as_python(match: re.Match[str]) -> str:
    value = match["value"].replace("true", "True")
    return f'{{"path": frame, "{match["key"]}": {value}}}'


@dataclass
class FrameFiles:
    """The files that stand for a scenario's frames. They last as long as `folder` does."""

    folder: Path
    copies: dict[Path, FrameCopy] = field(default_factory=dict)

    def in_place_of_frames(self, scenario: Scenario) -> Scenario:
        """Write the files, and return the scenario that names them."""
        with_files: Scenario = self._with_files(scenario, ())
        return with_files if self.copies else scenario

    def _with_files(self, value: Any, location: Location) -> Any:
        if isinstance(value, FrameCopy):
            return self._file_of(value, location)
        if isinstance(value, BaseModel):
            keys = self._with_files(dict(value), location)
            changed = {key: keys[key] for key, given in value if keys[key] != given}
            return value.model_copy(update=changed)
        if isinstance(value, dict):
            return {key: self._with_files(item, (*location, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [self._with_files(item, (*location, n)) for n, item in enumerate(value)]
        return value

    def _file_of(self, copy: FrameCopy, location: Location) -> Path:
        # Cases that bring the same road or monitor share it, as they would share a file.
        if location[0] == "cases":
            for path, known in self.copies.items():
                if known == copy:
                    return path
        folder = self.folder / str(len(self.copies))
        folder.mkdir()
        path = folder / f"the {copy.kind} of {_place(location)}{copy.suffix}"
        path.write_bytes(copy.content)
        self.copies[path] = copy
        return path

    def recorded_name(self, path: Path) -> str:
        return str(self.copies.get(path, path))

    def in_users_terms(self, message: str) -> str:
        for path in self.copies:
            if path.name not in message:
                continue
            cure = rf'{{ path = "{re.escape(path.name)}", (?P<key>\w+) = (?P<value>\S+) }}'
            message = re.sub(cure, _as_python, _by_rows(message))
            message = message.replace(str(path), path.stem).replace(path.name, path.stem)
            if message.startswith(path.stem):
                message = f"T{message[1:]}"
        return message

    def reworded(self, notices: list[Notice]) -> list[Notice]:
        return [replace(each, message=self.in_users_terms(each.message)) for each in notices]

    def reword(self, error: InputError) -> None:
        if isinstance(error.file, Path) and error.file in self.copies:
            error.file = error.file.stem
            error.problem = _by_rows(error.problem)
        error.problem = self.in_users_terms(error.problem)


def _by_rows(message: str) -> str:
    """A file's first line holds the headings, so its second is the frame's first row."""
    return re.sub(r"\bline (\d+)", lambda line: f"row {int(line[1]) - 1}", message)
