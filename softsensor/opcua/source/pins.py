"""Remembers which URI each `ns=` first stood for, or a restart would accept any other."""

import asyncio
import hashlib
import logging
import os
import time
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

log = logging.getLogger(__name__)


class _Stored(BaseModel):
    version: Literal[1]
    endpoint: str
    uris: dict[int, str]


class Pins:
    """No failure of the disk stops a source. Without a `state_dir`, nothing is stored."""

    def __init__(self, state_dir: Path | None, source: str, endpoint: str) -> None:
        name = hashlib.sha256(f"{source} {endpoint}".encode()).hexdigest()[:12]
        self._file = state_dir and state_dir / "namespaces" / f"{name}.json"
        self._endpoint = endpoint
        self._unusable = self._has_failed = False
        self.uris = self._load()
        self._saved = dict(self.uris)

    def _load(self) -> dict[int, str]:
        try:
            return _Stored.model_validate_json(self._file.read_bytes()).uris if self._file else {}
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValidationError):
            log.warning("%s is unusable, so each ns= is taken as it is now", self._file)
            self._unusable = True
            return {}

    async def save(self) -> None:
        if not self._file or self.uris == self._saved:
            return
        stored = _Stored(version=1, endpoint=self._endpoint, uris=self.uris)
        try:
            await asyncio.to_thread(self._write, self._file, stored.model_dump_json())
            self._saved, self._has_failed = stored.uris, False
        except OSError as error:
            if not self._has_failed:
                log.warning("%s cannot be saved: %s", self._file, error.strerror)
            self._has_failed = True

    def _write(self, file: Path, text: str) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        if self._unusable and file.exists():
            file.rename(file.with_name(f"{file.name}.unusable-{time.time_ns()}"))
        self._unusable = False
        with (draft := file.with_suffix(".draft")).open("w", encoding="utf-8") as opened:
            opened.write(text)
            opened.flush()
            os.fsync(opened.fileno())
        draft.replace(file)
