"""What all tables of settings are made from."""

from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
)

from . import checks

Whole = Annotated[int, BeforeValidator(checks.not_a_flag)]
Seconds = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(checks.not_a_flag)]
Label = Annotated[str, AfterValidator(checks.label)]
Place = Annotated[Path, BeforeValidator(checks.place)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)
