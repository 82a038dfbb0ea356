"""Secrets come from the environment as ${NAME}, and are hidden wherever a source is named."""

import os
import re
from urllib.parse import quote

from gaugecast.errors import ConfigError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PASSWORD = re.compile(r"(://[^/:@\s]*:)(?!\$\{\w+\}@)([^/\s]*)(@)")
_KEY = re.compile(
    r"(?i)([?&;][\w-]*(?:key|token|secret|password|pwd|signature|sig)=)(?!\$\{)([^&;\s]+)()"
)


def expand(text: str) -> str:
    """The text with each ${NAME} replaced from the environment."""

    def value(found: re.Match[str]) -> str:
        if found[1] not in os.environ:
            raise ConfigError(f"the environment variable {found[1]} is not set; export it")
        return os.environ[found[1]]

    return _VARIABLE.sub(value, text)


def holds_secret(text: str) -> bool:
    """Whether a password or a key is written out in a URL."""
    return "://" in text and bool(_PASSWORD.search(text) or _KEY.search(text))


def hide(message: str, *templates: str) -> str:
    """A message without the secrets that these templates hold or stand for."""
    secrets = [os.environ.get(name, "") for text in templates for name in _VARIABLE.findall(text)]
    for text in [*templates, *secrets]:
        secrets += [found[2] for pattern in (_PASSWORD, _KEY) for found in pattern.finditer(text)]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return message
