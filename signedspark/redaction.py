"""Keep the passwords, keys and tokens that a URI may hold out of all that a run writes."""

from __future__ import annotations

import re
from typing import Any, TypeVar, cast

T = TypeVar("T")

LOGIN = re.compile(r"(?<=://)([^\s/:@]+):(?![0-9]+/)([^\s@]*)@")
"""A key and its secret, which may hold a slash. A host and its port are neither."""
_SETTING = re.compile(
    r"(?i)(?<=[?&;])([\w.-]*(?:secret|token|password|key|sig|credential)[\w.-]*=)[^\s&;'\"]+"
)


def redacted(value: T) -> T:
    """A text without secrets, or the same for every text within lists and dicts.

    >>> redacted({"source": "s3://key:se/cret@bucket/a?region=eu&session_token=abc"})
    {'source': 's3://***@bucket/a?region=eu&session_token=***'}
    """
    copy: Any = value
    if isinstance(value, str) and ":/" in value:
        copy = _SETTING.sub(r"\1***", LOGIN.sub("***@", value))
    elif isinstance(value, dict):
        copy = {key: redacted(item) for key, item in value.items()}
    elif isinstance(value, list):
        copy = list(map(redacted, value))
    return cast(T, copy)


def redact_error(error: BaseException | None) -> None:
    """Take them out of an exception's message, and out of those that it was raised from."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        error.args = tuple(map(redacted, error.args))
        if isinstance(error, OSError) and error.filename is not None:
            error.filename = redacted(error.filename)
        error = error.__cause__ or error.__context__
