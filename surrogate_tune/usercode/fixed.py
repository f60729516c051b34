"""The parameters of a user's algorithm that are not tuned."""

from typing import Any

from pydantic import Field

from surrogate_tune.inputs.options import Options, Text


class Fixed(Options):
    fixed: dict[Text, Any] = Field(
        {}, description="Parameters that keep one value. For a command, null is inactive"
    )
