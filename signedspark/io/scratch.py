"""A scratch folder that has one owner, who removes it."""

from __future__ import annotations

import atexit
import tempfile
import time
import uuid
import warnings
from functools import cached_property

from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.files import make_folder
from signedspark.io.locations import filesystem, inside
from signedspark.redaction import redacted


class Scratch:
    """A folder of our own under ``parent``, made on first use and removed at exit at the latest."""

    def __init__(self, parent: Location | None) -> None:
        self.parent = parent or tempfile.gettempdir()

    @cached_property
    def location(self) -> str:
        location = inside(self.parent, f"signedspark-scratch-{uuid.uuid4().hex[:12]}")
        files, folder = filesystem(location)
        try:
            make_folder(files, folder)
        except OSError as error:
            raise InputError(f"cannot keep scratch data in {self.parent}: {error}") from None
        atexit.register(self.remove)
        return location

    def remove(self) -> None:
        if (location := self.__dict__.pop("location", None)) is not None:
            atexit.unregister(self.remove)
            files, folder = filesystem(location)
            for patience in (1, 5, 0):
                try:
                    files.delete_dir(folder)
                except OSError:
                    # After a failure, tasks that Spark is still stopping may be writing there.
                    time.sleep(patience if files.get_file_info(folder).type else 0)
                else:
                    return
            if files.get_file_info(folder).type:
                warnings.warn(
                    redacted(f"could not remove the scratch folder {location}"), stacklevel=2
                )
