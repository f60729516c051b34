"""The options that every kind of user code shares."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, PrivateAttr

from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.options import Int, Options, Seconds, Text
from surrogate_tune.usercode.clock import Cap
from surrogate_tune.usercode.output import Output


class Rules(NamedTuple):
    """What the parent of a worker enforces on a call."""

    timeout: float | None = None
    retries: int = 0
    retry_delay: float = 0.0
    cap: Cap | None = None


class UserCode(Options, ABC):
    outputs: dict[Text, Output] = Field(
        {}, description="Named outputs: where each is read or how it is computed, and its unit"
    )
    retries: Int = Field(0, ge=0, description="How often a failed call is tried again")
    retry_delay: Seconds = Field(1.0, description="The wait before trying again")

    _home: Path = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._home = (context or {}).get("folder", Path.cwd())
        for name in self.outputs:
            if not name.strip() or "`" in name:
                raise BadValue(f"'{name}' cannot be the name of an output", "outputs")

    @property
    def home(self) -> Path:
        """The config's folder."""
        return self._home

    @property
    def known_outputs(self) -> list[str] | None:
        """The names of all outputs that a call can give, or None if only a call can show them."""
        return None

    @property
    @abstractmethod
    def title(self) -> str:
        """A short name, for when the config gives no label."""

    @abstractmethod
    def files(self) -> list[Path]:
        """The files whose change would change the results, as far as we can see them."""

    def rules(self, timeout: float | None) -> Rules:
        return Rules(timeout, self.retries, self.retry_delay)
